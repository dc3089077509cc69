# Taken from the release 89ed2f2 by recording.py. Never edit it.
? 'network links: {file: gmns/link.csv, length_unit: km, speed_unit: km/h, unlisted_turns: allowed, road_classes: classes.yaml}'
: 5882.3453767172305
? 'network links: {file: ''.\gmns'', length_unit: km, speed_unit: km/h, unlisted_turns: allowed, road_classes: ''gmns\..\classes.yaml''}'
: 5882.3453767172305
? 'network links: {file: gmns, length_unit: km, speed_unit: km/h, unlisted_turns: allowed, road_classes: {primary: {lanes: 3, lane_capacity: ''300''}}}'
: 4782.593318751526
? 'network links: {file: gmns, length_unit: km, speed_unit: km/h, unlisted_turns: allowed, road_classes: {}, columns: {}, sheet: null}'
: 2915.2313232421875
? 'network links: {file: gmns, length_unit: km, speed_unit: km/h, unlisted_turns: allowed, road_classes: {}}, turns: {file: turns.csv, decimal: comma}'
: 2915.2313232421875
? 'network links: {file: gmns, length_unit: km, speed_unit: km/h, unlisted_turns: allowed, road_classes: {}}, turns: gmns/movement.csv, nodes: gmns/node.csv'
: 2915.2313232421875
'network links: {file: links.csv, decimal: '','', encoding: 1250}, demand: [{from: 1, to: 2, trips: 1500}]': 4854.166666666667
'network links: {file: links.csv, decimal: ., length_unit: feet}, demand: [{from: 1, to: 2, trips: 1500}]': 4854166.666666667
? 'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], nodes: {file: nodes.csv, decimal: comma, encoding: utf8, sheet: null}, demand: [{from: 1, to: 2, trips: 1500}]'
: 6472.222222222223
'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], demand: ''gmns\demand.csv''': 6472.222222222223
? 'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], demand: [gmns/demand.csv, {file: gmns/demand.csv, scale: ''0.5''}]'
: 30867.1875
? 'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], demand: {file: periods.csv, columns: {trips: pm}, class: null}'
: 2070.0
? 'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], classes: {7: {pce: 2}}, demand: {file: gmns/demand.csv, class: 7, scale: 1e-1}'
: 300.55555555555554
? 'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], zones: [1, 2], demand: [{from: 1, to: 2, trips: 1500}]'
: 6472.222222222223
? 'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], zones: {1: 1, 2: [2]}, demand: [{from: 1, to: 2, trips: 1500}]'
: 6472.222222222223
'network links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}], zones: null, demand: [{from: 1, to: 2, trips: 1500}]': 6472.222222222223
base plain.yaml: 4889.162579787327
'base {input: '' plain.yaml '', demand: null, toll_factor: null, distance_factor: null}': 4889.162579787327
'base {input: plain.yaml, demand: '' gmns/demand.csv '', distance_factor: ''0.5''}': 6625.093902688713
'base {input: city.yaml, set: {slope: 2e-1}, toll_factor: 1, distance_factor: 1e-1}': 731.7901298042018
'base {input: city.yaml, set: {}, toll_factor: 0}': 632.398270031903
'base {input: village.yaml, junctions: false}': 4367.539781462041
'base {input: village.yaml, driving_side: left}': 4783.536867706623
'base {input: village.yaml, demand: evening.csv, period_hours: 2}': 5669.865899649666
'base {input: village.osm, demand: points.csv}': 1740.902317301976
'base {input: village.osm, demand: points.csv, junctions: true, zones: ''grid:500''}': 1880.7065474093306
'entry decimal: point': 6472.222222222223
'base decimal: point': 4889.162579787327
'flag decimal: point': 4889.162579787327
'entry decimal: comma': 3.000000000003472
'base decimal: comma': 3.7500000000219726
'flag decimal: comma': 3.7500000000219726
'entry decimal: .': 6472.222222222223
'base decimal: .': 4889.162579787327
'flag decimal: .': 4889.162579787327
'entry decimal: '',''': 3.000000000003472
'base decimal: '',''': 3.7500000000219726
'flag decimal: '',''': 3.7500000000219726
'base decimal: '' comma ''': 3.7500000000219726
'entry encoding: cp1250': 6472.222222222223
'base encoding: cp1250': 4889.162579787327
'flag encoding: cp1250': 4889.162579787327
'entry encoding: 1250': 6472.222222222223
'base encoding: 1250': 4889.162579787327
'flag encoding: 1250': 4889.162579787327
'entry encoding: UTF8': 6472.222222222223
'base encoding: UTF8': 4889.162579787327
'flag encoding: UTF8': 4889.162579787327
'entry encoding: '' latin-1 ''': 6472.222222222223
'base encoding: '' latin-1 ''': 4889.162579787327
'flag encoding: '' latin-1 ''': 4889.162579787327
'entry encoding: null': 6472.222222222223
'base encoding: null': 4889.162579787327
'entry sheet: am': 1476.8495656149978
'base sheet: am': 2100.004475665811
'flag sheet: am': 2100.004475665811
'entry sheet: 2030': 2936.401463191587
'base sheet: 2030': 3330.0222283102094
'flag sheet: 2030': 3330.0222283102094
'entry sheet: ''2030''': 2936.401463191587
'base sheet: ''2030''': 3330.0222283102094
'flag sheet: ''2030''': 3330.0222283102094
'entry sheet: '' am ''': 1476.8495656149978
'base sheet: '' am ''': 2100.004475665811
'flag sheet: '' am ''': 2100.004475665811
'entry matrix: am': 1235.5555555555557
'base matrix: am': 1725.0
'flag matrix: am': 1725.0
'entry matrix: 2030': 1749.830818472794
'base matrix: 2030': 2400.317772236423
'flag matrix: 2030': 2400.317772236423
'entry matrix: '' am ''': 1235.5555555555557
'base matrix: '' am ''': 1725.0
'entry lookup: taz': 1749.830818472794
'base lookup: taz': 2400.317772236423
'flag lookup: taz': 2400.317772236423
'entry lookup: '' taz ''': 1749.830818472794
'base lookup: '' taz ''': 2400.317772236423
'entry length_unit: m': 5.882345376717231
'base length_unit: m': 5.882345376717231
'flag length_unit: m': 5.882345376717231
'entry length_unit: km': 5882.3453767172305
'base length_unit: km': 5882.3453767172305
'flag length_unit: km': 5882.3453767172305
'entry length_unit: mi': 9466.717237947618
'base length_unit: mi': 9466.717237947618
'flag length_unit: mi': 9466.717237947618
'entry length_unit: KM': 5882.3453767172305
'base length_unit: KM': 5882.3453767172305
'flag length_unit: KM': 5882.3453767172305
'entry length_unit: Miles': 9466.717237947618
'base length_unit: Miles': 9466.717237947618
'flag length_unit: Miles': 9466.717237947618
'entry length_unit: kilometres': 5882.3453767172305
'base length_unit: kilometres': 5882.3453767172305
'flag length_unit: kilometres': 5882.3453767172305
'entry length_unit: '' km ''': 5882.3453767172305
'base length_unit: '' km ''': 5882.3453767172305
'flag length_unit: '' km ''': 5882.3453767172305
'entry speed_unit: mph': 3655.119959882555
'base speed_unit: mph': 3655.119959882555
'flag speed_unit: mph': 3655.119959882555
'entry speed_unit: km/h': 5882.3453767172305
'base speed_unit: km/h': 5882.3453767172305
'flag speed_unit: km/h': 5882.3453767172305
'entry speed_unit: kph': 5882.3453767172305
'base speed_unit: kph': 5882.3453767172305
'flag speed_unit: kph': 5882.3453767172305
'entry speed_unit: KM/HR': 5882.3453767172305
'base speed_unit: KM/HR': 5882.3453767172305
'flag speed_unit: KM/HR': 5882.3453767172305
'entry speed_unit: m/s': 1633.9848268658975
'base speed_unit: m/s': 1633.9848268658975
'flag speed_unit: m/s': 1633.9848268658975
'entry speed_unit: '' mph ''': 3655.119959882555
'base speed_unit: '' mph ''': 3655.119959882555
'flag speed_unit: '' mph ''': 3655.119959882555
'entry unlisted_turns: allowed': 5882.3453767172305
'base unlisted_turns: allowed': 5882.3453767172305
'flag unlisted_turns: allowed': 5882.3453767172305
'entry unlisted_turns: banned': 8561.82861328125
'base unlisted_turns: banned': 8561.82861328125
'flag unlisted_turns: banned': 8561.82861328125
'base unlisted_turns: '' banned ''': 8561.82861328125
'entry zone_ids: zone_id': 5882.3453767172305
'base zone_ids: zone_id': 5882.3453767172305
'flag zone_ids: zone_id': 5882.3453767172305
'entry zone_ids: node_id': 4280.914306640625
'base zone_ids: node_id': 4280.914306640625
'flag zone_ids: node_id': 4280.914306640625
'base zone_ids: '' node_id ''': 4280.914306640625
'entry zone_ids: null': 5882.3453767172305
'base zone_ids: null': 5882.3453767172305
'entry road_classes: classes.yaml': 5882.3453767172305
'base road_classes: classes.yaml': 5882.3453767172305
'flag road_classes: classes.yaml': 5882.3453767172305
'entry road_classes: ./gmns/../classes.yaml': 5882.3453767172305
'base road_classes: ./gmns/../classes.yaml': 5882.3453767172305
'flag road_classes: ./gmns/../classes.yaml': 5882.3453767172305
'base period_hours: 2': 3173.8071462241264
'flag period_hours: 2': 3173.8071462241264
'base period_hours: ''0.5''': 50056.733115377625
'flag period_hours: ''0.5''': 50056.733115377625
'base period_hours: null': 5882.3453767172305
'entry capacity_per: lane': 5882.3453767172305
'base capacity_per: lane': 5882.3453767172305
'flag capacity_per: lane': 5882.3453767172305
'entry capacity_per: link': 5882.3453767172305
'base capacity_per: link': 5882.3453767172305
'flag capacity_per: link': 5882.3453767172305
'entry capacity_per: null': 5882.3453767172305
'base capacity_per: null': 5882.3453767172305
