# Taken from the release e78327c by recording.py. Never edit it.
--version: {exit code: 0}
example: {exit code: 0}
example ring: {exit code: 0}
example nowhere: {exit code: 2}
solve plain.yaml --out plain --json --tntp --skims --select-link 1:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {}
    units: {time: text, length: text}
    crs: null
    notes: {list of: null}
  writes:
    plain/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    plain/flow.tntp:
      tags: {}
      columns: [From, To, Volume, Cost]
    plain/links.csv: [id, from, to, flow, delay, cost, free_delay, capacity, length]
    plain/nodes.csv: [id, x, y, zone]
    plain/od.csv: [origin, destination, trips, cost]
    plain/paths.csv: [origin, destination, flow, cost, links]
    plain/select_link_flows.csv: [selected, id, flow]
    plain/select_link_od.csv: [selected, origin, destination, trips, flow]
    plain/skims.csv: [origin, destination, cost, time, distance, toll]
    plain/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {}
      units: {time: text, length: text}
      crs: null
      notes: {list of: null}
      files: {list of: null}
solve city.yaml --out city --json --skims --select-link in --select-link lane --geojson:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {car: number, truck: number}
    units: {time: text, length: text}
    crs: text
    notes: {list of: null}
  writes:
    city/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    city/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    city/links.geojson:
      type: text
      name: text
      features:
        list of:
          type: text
          properties: {id: text, from: text, to: text, name: text, type: text, flow: number, delay: number, cost: number, flow_car: number, flow_truck: number, free_delay: number, capacity: number, length: number, preload: null}
          geometry:
            type: text
            coordinates: {list of: null}
    city/nodes.csv: [id, x, y, zone]
    city/od.csv: [origin, destination, trips, cost, class]
    city/paths.csv: [origin, destination, flow, cost, links, class]
    city/select_link_flows.csv: [selected, id, flow]
    city/select_link_od.csv: [selected, origin, destination, trips, flow, class]
    city/skims.csv: [origin, destination, cost, time, distance, toll, class]
    city/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
    city/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
solve city.yaml --out optimum --json --objective system --skims-format omx --no-paths:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: system
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: number
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {car: number, truck: number}
    units: {time: text, length: text}
    crs: text
    notes: {list of: null}
  writes:
    optimum/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    optimum/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, marginal_toll, free_delay, capacity, length, preload, type, name]
    optimum/nodes.csv: [id, x, y, zone]
    optimum/od.csv: [origin, destination, trips, cost, class]
    optimum/skims.omx:
      data: {cost_car: array, cost_truck: array, distance_car: array, distance_truck: array, time_car: array, time_truck: array, toll_car: array, toll_truck: array}
      lookup: {zone: array}
    optimum/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: system
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: number
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
    optimum/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
solve city.yaml --json --warm-start city --set slope=0.2 --toll-factor 1 --distance-factor 0.5:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {car: number, truck: number}
    units: {time: text, length: text}
    crs: text
    notes: {list of: null}
solve plain.yaml --out unfinished --json --method frank-wolfe --max-iterations 1:
  exit code: 1
  prints:
    format_version: 1
    name: text
    status: iteration_limit
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: false
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {}
    units: {time: text, length: text}
    crs: null
    notes: {list of: null}
  writes:
    unfinished/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    unfinished/links.csv: [id, from, to, flow, delay, cost, free_delay, capacity, length]
    unfinished/nodes.csv: [id, x, y, zone]
    unfinished/od.csv: [origin, destination, trips, cost]
    unfinished/paths.csv: [origin, destination, flow, cost, links]
    unfinished/summary.json:
      format_version: 1
      name: text
      status: iteration_limit
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: false
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {}
      units: {time: text, length: text}
      crs: null
      notes: {list of: null}
      files: {list of: null}
solve plain.yaml --json --method pgd --mu 0.002 --lipschitz 0.01 --gap 1e-4 --threads 1:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {}
    units: {time: text, length: text}
    crs: null
    notes: {list of: null}
solve plain.yaml --json --time-limit 0:
  exit code: 1
  prints:
    format_version: 1
    name: text
    status: time_limit
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: false
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {}
    units: {time: text, length: text}
    crs: null
    notes: {list of: null}
solve plain.yaml --out stranded --json --demand stranded.csv --drop-unreachable:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: number
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
    classes: {}
    units: {time: text, length: text}
    crs: null
    notes: {list of: null}
  writes:
    stranded/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    stranded/links.csv: [id, from, to, flow, delay, cost, free_delay, capacity, length]
    stranded/nodes.csv: [id, x, y, zone]
    stranded/od.csv: [origin, destination, trips, cost]
    stranded/paths.csv: [origin, destination, flow, cost, links]
    stranded/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {}
      units: {time: text, length: text}
      crs: null
      notes: {list of: null}
      files: {list of: null}
solve plain.yaml --demand stranded.csv: {exit code: 2}
solve plain.yaml --skims: {exit code: 2}
solve plain.yaml --objective neither: {exit code: 2}
solve plain.yaml --method none: {exit code: 2}
solve plain.yaml --no-such-flag: {exit code: 2}
solve missing.yaml: {exit code: 2}
check plain.yaml plain --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check plain.yaml plain/links.csv --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check plain.yaml plain/flow.tntp --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check city.yaml city --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check city.yaml city/links.csv --turn-flows city/turns.csv --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check city.yaml optimum --objective system --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check plain.yaml stranded --demand stranded.csv --drop-unreachable --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check plain.yaml all-on-one.csv --json:
  exit code: 1
  prints:
    is_equilibrium: false
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: null
    demand_error: null
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
check plain.yaml plain --objective neither: {exit code: 2}
check plain.yaml missing.csv: {exit code: 2}
validate city.yaml --json:
  exit code: 0
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number, expression: number}
    units: {time: text, length: text, speed: null, toll: null, coordinates: text}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
validate gmns --road-classes classes.yaml --json:
  exit code: 0
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number}
    units: {time: text, length: text, speed: text, toll: null, coordinates: null}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
validate plain.yaml --demand stranded.csv --json:
  exit code: 2
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number}
    units: {time: text, length: text, speed: null, toll: null, coordinates: null}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
validate missing.yaml: {exit code: 2}
compare plain.yaml --out compared --json --methods fw-vip,frank-wolfe --gap 1e-3:
  exit code: 0
  prints:
    list of: {method: text, status: converged, relative_gap: number, iterations: number, operator_calls: number, lmo_calls: number, projections: number, seconds: number}
  writes:
    compared/comparison.csv: [method, status, relative_gap, iterations, operator_calls, lmo_calls, projections, seconds]
    compared/histories.csv: [method, relative_gap, iterations, operator_calls, lmo_calls, projections, seconds]
compare plain.yaml --methods fw-vip --plot to-plot/gaps.svg:
  exit code: 0
  writes: {to-plot/gaps.svg: text}
compare plain.yaml --methods none: {exit code: 2}
batch scenarios.yaml --out study --json --workers 1:
  exit code: 0
  prints:
    list of: {name: text, status: converged, sweep: null, rank: null, closed: null, from: null, to: null, total_cost: number, cost_change: number, cost_change_percent: number, trips: number, unreachable_trips: number, cost_per_trip: number, vehicle_time: number, vehicle_distance: number, relative_gap: number, message: null}
  writes:
    study/base/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    study/base/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    study/base/nodes.csv: [id, x, y, zone]
    study/base/od.csv: [origin, destination, trips, cost, class]
    study/base/paths.csv: [origin, destination, flow, cost, links, class]
    study/base/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
      scenario:
        name: text
        changes: {}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number}
    study/base/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    study/closure-lane/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    study/closure-lane/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, closed, name]
    study/closure-lane/nodes.csv: [id, x, y, zone]
    study/closure-lane/od.csv: [origin, destination, trips, cost, class]
    study/closure-lane/paths.csv: [origin, destination, flow, cost, links, class]
    study/closure-lane/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
      scenario:
        name: text
        changes:
          close: {list of: null}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number}
    study/closure-lane/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    study/growth/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    study/growth/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    study/growth/nodes.csv: [id, x, y, zone]
    study/growth/od.csv: [origin, destination, trips, cost, class]
    study/growth/paths.csv: [origin, destination, flow, cost, links, class]
    study/growth/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
      scenario:
        name: text
        changes:
          demand_scale: {'*': number}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number}
    study/growth/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    study/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message]
batch scenarios.yaml --out summaries --summaries-only --workers 1:
  exit code: 0
  writes:
    summaries/base/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      scenario:
        name: text
        changes: {}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {}
      files: {list of: null}
    summaries/closure-lane/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      scenario:
        name: text
        changes:
          close: {list of: null}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {}
      files: {list of: null}
    summaries/growth/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      scenario:
        name: text
        changes:
          demand_scale: {'*': number}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {}
      files: {list of: null}
    summaries/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message]
batch scenarios.yaml --out short --no-paths --method frank-wolfe --max-iterations 1 --workers 1:
  exit code: 1
  writes:
    short/base/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    short/base/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    short/base/nodes.csv: [id, x, y, zone]
    short/base/od.csv: [origin, destination, trips, cost, class]
    short/base/summary.json:
      format_version: 1
      name: text
      status: iteration_limit
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: false
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
      scenario:
        name: text
        changes: {}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number}
    short/base/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    short/closure-lane/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    short/closure-lane/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, closed, name]
    short/closure-lane/nodes.csv: [id, x, y, zone]
    short/closure-lane/od.csv: [origin, destination, trips, cost, class]
    short/closure-lane/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
      scenario:
        name: text
        changes:
          close: {list of: null}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number}
    short/closure-lane/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    short/growth/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    short/growth/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    short/growth/nodes.csv: [id, x, y, zone]
    short/growth/od.csv: [origin, destination, trips, cost, class]
    short/growth/summary.json:
      format_version: 1
      name: text
      status: iteration_limit
      method: text
      assignment: user
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: false
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: number
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      crs: text
      notes: {list of: null}
      files: {list of: null}
      scenario:
        name: text
        changes:
          demand_scale: {'*': number}
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number}
    short/growth/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    short/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message]
batch plain.yaml --out refused:
  exit code: 2
  writes: {}
convert city.yaml to-yaml/city.yaml:
  exit code: 0
  writes:
    to-yaml/city.yaml:
      version: 1
      name: text
      parameters: {slope: number}
      link_types:
        road: {free_flow_time: number, capacity: number, length: number}
      classes:
        car: {}
        truck: {pce: number, toll_factor: number}
      units: {time: text, length: text}
      crs: text
      nodes:
        list of: {id: text, x: number, y: number, name: text}
      links:
        list of: {id: text, from: text, to: text, type: text, toll: number, name: text}
      turns:
        list of: {from: text, to: text, penalty: number}
      demand:
        list of: {from: text, to: text, trips: number, class: text}
convert city.yaml to-yaml/city.yaml --toll-factor 1:
  exit code: 2
  writes:
    to-yaml/city.yaml:
      version: 1
      name: text
      parameters: {slope: number}
      link_types:
        road: {free_flow_time: number, capacity: number, length: number}
      classes:
        car: {}
        truck: {pce: number, toll_factor: number}
      units: {time: text, length: text}
      crs: text
      nodes:
        list of: {id: text, x: number, y: number, name: text}
      links:
        list of: {id: text, from: text, to: text, type: text, toll: number, name: text}
      turns:
        list of: {from: text, to: text, penalty: number}
      demand:
        list of: {from: text, to: text, trips: number, class: text}
convert city.yaml to-yaml/city.yaml --overwrite:
  exit code: 0
  writes:
    to-yaml/city.yaml:
      version: 1
      name: text
      parameters: {slope: number}
      link_types:
        road: {free_flow_time: number, capacity: number, length: number}
      classes:
        car: {}
        truck: {pce: number, toll_factor: number}
      units: {time: text, length: text}
      crs: text
      nodes:
        list of: {id: text, x: number, y: number, name: text}
      links:
        list of: {id: text, from: text, to: text, type: text, toll: number, name: text}
      turns:
        list of: {from: text, to: text, penalty: number}
      demand:
        list of: {from: text, to: text, trips: number, class: text}
convert plain.yaml to-gmns:
  exit code: 0
  writes:
    to-gmns/config.csv: [dataset_name, long_length, speed, crs, geometry_field_format, currency, version_number, zone_ids, toll_factor, distance_factor]
    to-gmns/demand.csv: [o_zone_id, d_zone_id, volume]
    to-gmns/link.csv: [link_id, name, from_node_id, to_node_id, directed, length, facility_type, capacity, free_speed, lanes, allowed_uses, toll, vdf_fftt, vdf_cap, vdf_alpha, vdf_beta, geometry]
    to-gmns/node.csv: [node_id, name, x_coord, y_coord, node_type, zone_id]
convert gmns to-gmns-with-turns --road-classes classes.yaml:
  exit code: 0
  writes:
    to-gmns-with-turns/config.csv: [dataset_name, long_length, speed, crs, geometry_field_format, currency, version_number, zone_ids, toll_factor, distance_factor]
    to-gmns-with-turns/demand.csv: [o_zone_id, d_zone_id, volume]
    to-gmns-with-turns/link.csv: [link_id, name, from_node_id, to_node_id, directed, length, facility_type, capacity, free_speed, lanes, allowed_uses, toll, vdf_fftt, vdf_cap, vdf_alpha, vdf_beta, geometry]
    to-gmns-with-turns/node.csv: [node_id, name, x_coord, y_coord, node_type, zone_id]
convert plain.yaml to-tntp/plain_net.tntp:
  exit code: 0
  writes:
    to-tntp/plain_net.tntp:
      tags: {NUMBER OF ZONES: true, NUMBER OF NODES: true, FIRST THRU NODE: true, NUMBER OF LINKS: true, ORIGINAL HEADER: true, END OF METADATA: true}
      columns: [init_node, term_node, capacity, length, free_flow_time, b, power, speed, toll, link_type]
    to-tntp/plain_node.tntp:
      tags: {}
      columns: [node, x, y]
    to-tntp/plain_trips.tntp:
      tags: {NUMBER OF ZONES: true, TOTAL OD FLOW: true, END OF METADATA: true}
      columns: []
convert city.yaml to-lossy/city_net.tntp:
  exit code: 2
  writes: {}
convert gmns to-lossy/roads_net.tntp --road-classes classes.yaml --allow-loss:
  exit code: 0
  writes:
    to-lossy/roads_links.labels.csv: [tntp_link, id, type, lanes]
    to-lossy/roads_net.tntp:
      tags: {NUMBER OF ZONES: true, NUMBER OF NODES: true, FIRST THRU NODE: true, NUMBER OF LINKS: true, ORIGINAL HEADER: true, END OF METADATA: true}
      columns: [init_node, term_node, capacity, length, free_flow_time, b, power, speed, toll, link_type]
    to-lossy/roads_node.tntp:
      tags: {}
      columns: [node, x, y]
    to-lossy/roads_nodes.labels.csv: [tntp_node, id, zone]
    to-lossy/roads_trips.tntp:
      tags: {NUMBER OF ZONES: true, TOTAL OD FLOW: true, END OF METADATA: true}
      columns: []
report city --out to-page/city.html:
  exit code: 0
  writes: {to-page/city.html: text}
report study/growth --base study/base --out to-picture/change.png:
  exit code: 0
  writes: {to-picture/change.png: PNG}
report missing --out to-nothing/missing.html:
  exit code: 2
  writes: {}
