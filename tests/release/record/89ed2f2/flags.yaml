# Taken from the release 89ed2f2 by recording.py. Never edit it.
tap:
  arguments: []
  required arguments: 0
  required flags: ''
  flags:
    --version: switch = False
example:
  arguments:
  - optional
  required arguments: 0
  required flags: ''
  flags: {}
validate:
  arguments:
  - required
  required arguments: 1
  required flags: ''
  flags:
    --json: switch = False
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
streets:
  arguments:
  - required
  - required
  required arguments: 2
  required flags: ''
  flags:
    --json: switch = False
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
demand:
  arguments:
  - required
  required arguments: 1
  required flags: --out
  flags:
    --out: text
    --trip-ends: text = None
    --productions: text = None
    --attractions: text = None
    --total: float = None
    --beta: float = None
    --mean-cost: float = None
    --no-intrazonal: switch = False
    --class: text = None
    --drop-unreachable: switch = False
    --overwrite: switch = False
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
solve:
  arguments:
  - required
  required arguments: 1
  required flags: ''
  flags:
    --method: text = fw-vip
    --gap: float = 1e-08
    --max-iterations: int = None
    --time-limit: float = None
    --threads: int = None
    --objective: text = user
    --drop-unreachable: switch = False
    --starts: int = 1
    --proportional: switch = False
    --sensitivity: switch = False
    --counts: text = None
    --mu: float = None
    --lipschitz: float = None
    --geojson: switch = False
    --gpkg: switch = False
    --tntp: switch = False
    --out: text = None
    --no-paths: switch = False
    --json: switch = False
    --warm-start: text = None
    --skims: switch = False
    --skims-format: text = None
    --select-link: repeated text = None
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
report:
  arguments:
  - required
  required arguments: 1
  required flags: --out
  flags:
    --out: text
    --base: text = None
    --value-of-time: repeated text = None
    --show: text = None
    --crop: text = None
    --background: text = None
    --background-credit: text = None
batch:
  arguments:
  - required
  required arguments: 1
  required flags: --out
  flags:
    --out: text
    --method: text = fw-vip
    --gap: float = 1e-08
    --max-iterations: int = None
    --time-limit: float = None
    --objective: text = user
    --drop-unreachable: switch = False
    --starts: int = 1
    --proportional: switch = False
    --sensitivity: switch = False
    --counts: text = None
    --geojson: switch = False
    --gpkg: switch = False
    --tntp: switch = False
    --value-of-time: repeated text = None
    --workers: int = None
    --scheduler: text = None
    --no-paths: switch = False
    --summaries-only: switch = False
    --json: switch = False
    --skims: switch = False
    --skims-format: text = None
    --select-link: repeated text = None
calibrate:
  arguments:
  - required
  required arguments: 1
  required flags: --counts, --out
  flags:
    --counts: text
    --out: text
    --geojson: switch = False
    --gpkg: switch = False
    --tntp: switch = False
    --fit: text = trips
    --max-factor: float = None
    --freeze: text = None
    --trust-counts: switch = False
    --folds: int = 5
    --proportional: switch = False
    --gap: float = 1e-08
    --threads: int = None
    --drop-unreachable: switch = False
    --no-paths: switch = False
    --json: switch = False
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
check:
  arguments:
  - required
  - required
  required arguments: 2
  required flags: ''
  flags:
    --gap: float = 1e-06
    --objective: text = user
    --drop-unreachable: switch = False
    --json: switch = False
    --turn-flows: text = None
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
convert:
  arguments:
  - required
  - required
  required arguments: 2
  required flags: ''
  flags:
    --allow-loss: switch = False
    --overwrite: switch = False
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
compare:
  arguments:
  - required
  required arguments: 1
  required flags: ''
  flags:
    --gap: float = 1e-06
    --time-limit: float = 10.0
    --threads: int = None
    --objective: text = user
    --drop-unreachable: switch = False
    --mu: float = None
    --lipschitz: float = None
    --methods: text = fw-vip,fw-vip-euclidean,pgd,nag
    --plot: text = None
    --out: text = None
    --json: switch = False
    --set: repeated text = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --matrix: text = None
    --lookup: text = None
    --sheet: text = None
    --encoding: text = None
    --decimal: text = None
    --length-unit: text = None
    --speed-unit: text = None
    --unlisted-turns: text = None
    --zone-ids: text = None
    --road-classes: text = None
    --period-hours: float = None
    --capacity-per: text = None
    --through-zones: text = None
    --zones: text = None
    --layer: text = None
    --junctions: switch = None
    --driving-side: text = None
