# Taken from the release 89ed2f2 by recording.py. Never edit it.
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
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: null
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {? '' : number}
      distance_factor: {? '' : number}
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
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: null
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {? '' : number}
        distance_factor: {? '' : number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
solve city.yaml --out city --json --skims --select-link in --select-link lane --geojson:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {car: number, truck: number}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: text
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {car: number, truck: number}
      distance_factor: {car: number, truck: number}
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
          properties: {id: text, from: text, to: text, name: text, type: text, flow: number, delay: number, cost: number, flow_car: number, flow_truck: number, free_delay: number, capacity: number, length: number, preload: null, vc: number}
          geometry:
            type: text
            coordinates: {list of: null}
    city/nodes.csv: [id, x, y, zone]
    city/od.csv: [origin, destination, trips, cost, class, mean_toll]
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
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
    city/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
solve city.yaml --out optimum --json --objective system --skims-format omx --no-paths:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: system
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: number
    starts: null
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
      assumption: null
    classes: {car: number, truck: number}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: text
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {car: number, truck: number}
      distance_factor: {car: number, truck: number}
    notes: {list of: null}
  writes:
    optimum/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    optimum/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, marginal_toll, free_delay, capacity, length, preload, type, name]
    optimum/nodes.csv: [id, x, y, zone]
    optimum/od.csv: [origin, destination, trips, cost, class, mean_toll]
    optimum/skims.omx:
      data: {cost_car: array, cost_truck: array, distance_car: array, distance_truck: array, time_car: array, time_truck: array, toll_car: array, toll_truck: array}
      lookup: {zone: array}
    optimum/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: system
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: number
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, convergence.csv: text, summary.json: text}
    optimum/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
solve city.yaml --json --warm-start city --set slope=0.2 --toll-factor 1 --distance-factor 0.5:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {car: number, truck: number}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: text
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {car: number, truck: number}
      distance_factor: {car: number, truck: number}
    notes: {list of: null}
solve plain.yaml --out unfinished --json --method frank-wolfe --max-iterations 1:
  exit code: 1
  prints:
    format_version: 1
    name: text
    status: iteration_limit
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: null
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {? '' : number}
      distance_factor: {? '' : number}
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
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: null
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {? '' : number}
        distance_factor: {? '' : number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
solve plain.yaml --json --method pgd --mu 0.002 --lipschitz 0.01 --gap 1e-4 --threads 1:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: null
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {? '' : number}
      distance_factor: {? '' : number}
    notes: {list of: null}
solve plain.yaml --json --time-limit 0:
  exit code: 1
  prints:
    format_version: 1
    name: text
    status: time_limit
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: null
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {? '' : number}
      distance_factor: {? '' : number}
    notes: {list of: null}
solve plain.yaml --out stranded --json --demand stranded.csv --drop-unreachable:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: number
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {}
    units: {time: text, length: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: null
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {? '' : number}
      distance_factor: {? '' : number}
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
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: null
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {? '' : number}
        distance_factor: {? '' : number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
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
    worst_excess_cost: number
    demand_error: number
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
    assumption: null
check plain.yaml plain/links.csv --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: number
    demand_error: number
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
    assumption: null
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
    assumption: null
check city.yaml city --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: number
    demand_error: number
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
    assumption: null
check city.yaml city/links.csv --turn-flows city/turns.csv --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: number
    demand_error: number
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
    assumption: null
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
    assumption: null
check plain.yaml stranded --demand stranded.csv --drop-unreachable --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: number
    demand_error: number
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
    assumption: null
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
    assumption: null
check plain.yaml plain --objective neither: {exit code: 2}
check plain.yaml missing.csv: {exit code: 2}
validate city.yaml --json:
  exit code: 0
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_delays: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number, expression: number}
    units: {time: text, length: text, speed: null, toll: null, coordinates: text}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
    junctions: {}
validate gmns --road-classes classes.yaml --json:
  exit code: 0
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_delays: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number}
    units: {time: text, length: text, speed: text, toll: null, coordinates: null}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
    junctions: {}
validate plain.yaml --demand stranded.csv --json:
  exit code: 2
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_delays: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number}
    units: {time: text, length: text, speed: null, toll: null, coordinates: null}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
    junctions: {}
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
    list of: {name: text, status: converged, sweep: null, rank: null, closed: null, from: null, to: null, total_cost: number, cost_change: number, cost_change_percent: number, trips: number, unreachable_trips: number, cost_per_trip: number, vehicle_time: number, vehicle_distance: number, relative_gap: number, message: null, base: null, period_hours: number, streets: null, toll_revenue: number, benefit: null, time_benefit: null, revenue_change: null, money_benefit: null, money_total: null, benefit_margin: null, appraisal_note: null}
  writes:
    study/base/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    study/base/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    study/base/nodes.csv: [id, x, y, zone]
    study/base/od.csv: [origin, destination, trips, cost, class, mean_toll]
    study/base/paths.csv: [origin, destination, flow, cost, links, class]
    study/base/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes: {}
        base: null
        period: text
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number}
    study/base/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    study/closure-lane/appraisal_classes.csv: [class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change]
    study/closure-lane/appraisal_destinations.csv: [destination, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change]
    study/closure-lane/appraisal_origins.csv: [origin, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change]
    study/closure-lane/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    study/closure-lane/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, closed, name]
    study/closure-lane/nodes.csv: [id, x, y, zone]
    study/closure-lane/od.csv: [origin, destination, trips, cost, class, mean_toll]
    study/closure-lane/paths.csv: [origin, destination, flow, cost, links, class]
    study/closure-lane/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          close: {list of: null}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: null
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {}
          lose_most: {A: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, appraisal_classes.csv: number, appraisal_origins.csv: number, appraisal_destinations.csv: number}
    study/closure-lane/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    study/growth/appraisal_classes.csv: [class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change]
    study/growth/appraisal_destinations.csv: [destination, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change]
    study/growth/appraisal_origins.csv: [origin, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change]
    study/growth/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    study/growth/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    study/growth/nodes.csv: [id, x, y, zone]
    study/growth/od.csv: [origin, destination, trips, cost, class, mean_toll]
    study/growth/paths.csv: [origin, destination, flow, cost, links, class]
    study/growth/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          demand_scale: {'*': number}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: null
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {}
          lose_most: {A: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, appraisal_classes.csv: number, appraisal_origins.csv: number, appraisal_destinations.csv: number}
    study/growth/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    study/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message, base, period_hours, streets, toll_revenue, benefit, time_benefit, revenue_change, money_benefit, money_total, benefit_margin, appraisal_note]
batch scenarios.yaml --out summaries --summaries-only --workers 1:
  exit code: 0
  writes:
    summaries/base/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      scenario:
        name: text
        changes: {}
        base: null
        period: text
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
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      scenario:
        name: text
        changes:
          close: {list of: null}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: null
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {}
          lose_most: {A: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {}
      files: {list of: null}
    summaries/growth/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      scenario:
        name: text
        changes:
          demand_scale: {'*': number}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: null
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {}
          lose_most: {A: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {}
      files: {list of: null}
    summaries/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message, base, period_hours, streets, toll_revenue, benefit, time_benefit, revenue_change, money_benefit, money_total, benefit_margin, appraisal_note]
batch scenarios.yaml --out short --no-paths --method frank-wolfe --max-iterations 1 --workers 1:
  exit code: 1
  writes:
    short/base/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    short/base/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    short/base/nodes.csv: [id, x, y, zone]
    short/base/od.csv: [origin, destination, trips, cost, class, mean_toll]
    short/base/summary.json:
      format_version: 1
      name: text
      status: iteration_limit
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes: {}
        base: null
        period: text
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number}
    short/base/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    short/closure-lane/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    short/closure-lane/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, closed, name]
    short/closure-lane/nodes.csv: [id, x, y, zone]
    short/closure-lane/od.csv: [origin, destination, trips, cost, class, mean_toll]
    short/closure-lane/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          close: {list of: null}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number}
    short/closure-lane/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    short/growth/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    short/growth/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, preload, type, name]
    short/growth/nodes.csv: [id, x, y, zone]
    short/growth/od.csv: [origin, destination, trips, cost, class, mean_toll]
    short/growth/summary.json:
      format_version: 1
      name: text
      status: iteration_limit
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: number
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          demand_scale: {'*': number}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number}
    short/growth/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck]
    short/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message, base, period_hours, streets, toll_revenue, benefit, time_benefit, revenue_change, money_benefit, money_total, benefit_margin, appraisal_note]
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
    to-gmns/config.csv: [dataset_name, long_length, speed, crs, geometry_field_format, currency, version_number, zone_ids, toll_factor, distance_factor, tap_speed]
    to-gmns/demand.csv: [o_zone_id, d_zone_id, volume]
    to-gmns/link.csv: [link_id, name, from_node_id, to_node_id, directed, length, facility_type, capacity, free_speed, lanes, allowed_uses, toll, vdf_fftt, vdf_cap, vdf_alpha, vdf_beta, geometry, vdf_length_mi, vdf_free_speed_mph, VDF_fftt1, VDF_cap1, VDF_alpha1, VDF_beta1, tap_free_speed, tap_position]
    to-gmns/node.csv: [node_id, name, x_coord, y_coord, node_type, zone_id]
    to-gmns/settings.csv: [demand_period_starting_hours, demand_period_ending_hours, first_through_node_id]
convert gmns to-gmns-with-turns --road-classes classes.yaml:
  exit code: 0
  writes:
    to-gmns-with-turns/config.csv: [dataset_name, long_length, speed, crs, geometry_field_format, currency, version_number, zone_ids, toll_factor, distance_factor]
    to-gmns-with-turns/demand.csv: [o_zone_id, d_zone_id, volume]
    to-gmns-with-turns/link.csv: [link_id, name, from_node_id, to_node_id, directed, length, facility_type, capacity, free_speed, lanes, allowed_uses, toll, vdf_fftt, vdf_cap, vdf_alpha, vdf_beta, geometry, vdf_length_mi, vdf_free_speed_mph, VDF_fftt1, VDF_cap1, VDF_alpha1, VDF_beta1]
    to-gmns-with-turns/node.csv: [node_id, name, x_coord, y_coord, node_type, zone_id]
    to-gmns-with-turns/settings.csv: [demand_period_starting_hours, demand_period_ending_hours, first_through_node_id]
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
validate village.yaml --json:
  exit code: 0
  prints:
    name: text
    counts: {nodes: number, links: number, closed_links: number, zones: number, classes: number, turn_penalties: number, turn_delays: number, turn_bans: number, od_pairs: number, trips: number, intrazonal_trips: number, unreachable_trips: number}
    delays: {bpr: number}
    units: {time: text, length: text, speed: text, toll: null, coordinates: text}
    factors: {toll_factor: number, distance_factor: number}
    assumptions: {list of: null}
    warnings: {list of: null}
    errors: {list of: null}
    junctions:
      priority: {road classes: number}
      signal: {the file: number}
streets village.yaml high --json:
  exit code: 0
  prints:
    list of: {id: text, from: text, to: text, name: text, street: text, stretch: text, direction: text, after: text, before: text}
streets village.yaml nowhere: {exit code: 2}
solve village.yaml --out village --json --gpkg --geojson --starts 2 --driving-side left:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: null
    price_of_anarchy: null
    starts:
      starts: number
      total_costs: {list of: null}
      total_cost_spread: number
      flow_spread: number
      link: text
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
      assumption: null
    classes: {car: number, truck: number}
    units: {time: text, length: text, speed: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: text
    driving_side: text
    toll_revenue: number
    factors:
      toll_factor: {car: number, truck: number}
      distance_factor: {car: number, truck: number}
    notes: {list of: null}
  writes:
    village/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    village/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    village/links.geojson:
      type: text
      name: text
      features:
        list of:
          type: text
          properties: {id: text, from: text, to: text, name: text, type: text, flow: number, delay: number, cost: number, flow_car: number, flow_truck: number, free_delay: number, capacity: number, length: number, vc: number}
          geometry:
            type: text
            coordinates: {list of: null}
    village/nodes.csv: [id, x, y, zone, junction, control]
    village/od.csv: [origin, destination, trips, cost, class, mean_toll]
    village/paths.csv: [origin, destination, flow, cost, links, class]
    village/result.gpkg: {links.fid: true, links.geom: true, links.id: true, links.from: true, links.to: true, links.flow: true, links.delay: true, links.cost: true, links.flow_car: true, links.flow_truck: true, links.free_delay: true, links.capacity: true, links.length: true, links.type: true, links.name: true, links.vc: true, nodes.fid: true, nodes.geom: true, nodes.id: true, nodes.x: true, nodes.y: true, nodes.zone: true, nodes.junction: true, nodes.control: true}
    village/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts:
        starts: number
        total_costs: {list of: null}
        total_cost_spread: number
        flow_spread: number
        link: text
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: text
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
    village/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
solve village.yaml --out counted --json --counts survey.csv --proportional --sensitivity:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: null
    price_of_anarchy: null
    starts: null
    iterations: number
    solve_seconds: number
    check_seconds: number
    trips: {assigned: number, intrazonal: number, unreachable: number}
    check:
      is_equilibrium: true
      gap_asked: number
      relative_gap: number
      average_excess_cost: number
      worst_excess_cost: null
      demand_error: number
      conservation_error: number
      failures: {list of: null}
      caveats: {list of: null}
      assumption: null
    classes: {car: number, truck: number}
    units: {time: text, length: text, speed: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: text
    driving_side: null
    entropy: number
    path_count: number
    too_many_paths: bool
    proportional_seconds: number
    toll_revenue: number
    factors:
      toll_factor: {car: number, truck: number}
      distance_factor: {car: number, truck: number}
    sensitivity: {solved: bool, braess_links: number, limited_links: number, seconds: number}
    counts:
      rows: number
      left_out: {}
      repeated: number
      contradictions: number
      sites: number
      counts: number
      counted: number
      modelled: number
      percent_difference: number
      percent_rmse: number
      r_squared: number
      percent_geh_under_5: number
      guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
      by_volume:
        list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
      by_type:
        list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
      by_kind: {list of: null}
      by_class: {list of: null}
      screenlines:
        list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
      worst_sites:
        list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
      notes: {list of: null}
    notes: {list of: null}
  writes:
    counted/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    counted/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    counted/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name, capacity_effect, time_effect, toll_effect, effect_limit, effect_range]
    counted/nodes.csv: [id, x, y, zone, junction, control]
    counted/od.csv: [origin, destination, trips, cost, class, mean_toll, trip_effect]
    counted/paths.csv: [origin, destination, flow, cost, links, class]
    counted/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
      iterations: number
      solve_seconds: number
      check_seconds: number
      trips: {assigned: number, intrazonal: number, unreachable: number}
      check:
        is_equilibrium: true
        gap_asked: number
        relative_gap: number
        average_excess_cost: number
        worst_excess_cost: null
        demand_error: number
        conservation_error: number
        failures: {list of: null}
        caveats: {list of: null}
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      entropy: number
      path_count: number
      too_many_paths: bool
      proportional_seconds: number
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      sensitivity: {solved: bool, braess_links: number, limited_links: number, seconds: number}
      counts:
        rows: number
        left_out: {}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
    counted/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control, capacity_effect, green_effect, time_effect, effect_limit, effect_range]
solve village.yaml --counts missing.csv: {exit code: 2}
solve village.osm --out mapped --json --junctions --demand points.csv:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: null
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {}
    units: {time: text, length: text, speed: text}
    period_hours: number
    sketch: bool
    credit: text
    crs: text
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {? '' : number}
      distance_factor: {? '' : number}
    notes: {list of: null}
  writes:
    mapped/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    mapped/links.csv: [id, from, to, flow, delay, cost, free_delay, capacity, length, type, osm_way]
    mapped/nodes.csv: [id, x, y, zone, junction, control]
    mapped/od.csv: [origin, destination, trips, cost]
    mapped/paths.csv: [origin, destination, flow, cost, links]
    mapped/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: text
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {? '' : number}
        distance_factor: {? '' : number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
    mapped/turns.csv: [from, to, node, flow, penalty, id, delay, free_delay, capacity, v_c, control]
check village.yaml counted --json:
  exit code: 0
  prints:
    is_equilibrium: true
    gap_asked: number
    relative_gap: number
    average_excess_cost: number
    worst_excess_cost: number
    demand_error: number
    conservation_error: number
    failures: {list of: null}
    caveats: {list of: null}
    assumption: null
demand village.osm --zones grid:500 --total 500 --beta 0.1 --out to-sketch/trips.csv:
  exit code: 0
  writes:
    to-sketch/trips.csv: [from, to, trips, sketch]
demand village.osm --zones grid:500 --total 500 --out to-sketch/trips.csv:
  exit code: 0
  writes:
    to-sketch/trips.csv: [from, to, trips, sketch]
demand village.yaml --total 900 --beta 0.2 --no-intrazonal --class car --out to-cars/trips.omx:
  exit code: 0
  writes:
    to-cars/trips.omx:
      data: {car: array}
      lookup: {zone: array}
calibrate village.yaml --counts survey.csv --out calibrated --json --fit trips,times --folds 2:
  exit code: 0
  prints:
    format_version: 1
    name: text
    status: converged
    method: text
    assignment: user
    goal: text
    relative_gap: number
    average_excess_cost: number
    total_cost: number
    objective: null
    price_of_anarchy: null
    starts: null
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
      assumption: null
    classes: {car: number, truck: number}
    units: {time: text, length: text, speed: text}
    period_hours: number
    sketch: bool
    credit: null
    crs: text
    driving_side: null
    toll_revenue: number
    factors:
      toll_factor: {car: number, truck: number}
      distance_factor: {car: number, truck: number}
    counts:
      rows: number
      left_out: {}
      repeated: number
      contradictions: number
      sites: number
      counts: number
      counted: number
      modelled: number
      percent_difference: number
      percent_rmse: number
      r_squared: number
      percent_geh_under_5: number
      guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
      by_volume:
        list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
      by_type:
        list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
      by_kind: {list of: null}
      by_class: {list of: null}
      screenlines:
        list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
      worst_sites:
        list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
      notes: {list of: null}
    notes: {list of: null}
    calibration:
      fit: {list of: null}
      trust_counts: bool
      max_factor: null
      frozen_pairs: number
      counts: number
      sites: number
      folds: number
      seed_error: number
      unseen_error: number
      gain_range: {list of: null}
      fitted_error: number
      trips:
        total: {seed: number, calibrated: number, percent_change: number}
        by_class:
          car: {seed: number, calibrated: number, percent_change: number}
          truck: {seed: number, calibrated: number, percent_change: number}
        origins:
          percent_moved: number
          largest: {zone: text, seed: number, calibrated: number, percent_change: number}
        destinations:
          percent_moved: number
          largest: {zone: text, seed: number, calibrated: number, percent_change: number}
        cells: {count: number, percent_moved: number, smallest_factor: number, largest_factor: number, halved_or_doubled: number}
        trip_lengths:
          measure: text
          unit: text
          mean: {seed: number, calibrated: number, percent_change: number}
          bands:
            list of: {up_to: number, seed: number, calibrated: number, percent_change: number}
      time_factors: {primary: number, residential: number}
      interrupted: bool
      notes: {list of: null}
  writes:
    calibrated/calibration.csv: [line, id, site, name, count, seed, fold, unseen, fitted]
    calibrated/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    calibrated/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    calibrated/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    calibrated/network.yaml:
      version: 1
      name: text
      link_types:
        primary: {free_flow_time: number, capacity: number, length: number, speed: number, lanes: number}
        residential: {free_flow_time: number, capacity: number, length: number, speed: number, lanes: number}
      classes:
        car: {}
        truck: {pce: number, toll_factor: number}
      units: {time: text, length: text, speed: text}
      crs: text
      demand: text
      nodes:
        list of: {id: text, x: number, y: number}
      links:
        list of: {id: text, from: text, to: text, type: text, free_flow_time: number, name: text}
      turns:
        list of:
          id: text
          from: text
          to: text
          penalty: number
          delay: text
          control: text
          cycle: number
          green: number
          saturation_flow: number
          lanes: number
          shares_lane: {list of: null}
    calibrated/nodes.csv: [id, x, y, zone, junction, control]
    calibrated/od.csv: [origin, destination, trips, cost, class, mean_toll]
    calibrated/paths.csv: [origin, destination, flow, cost, links, class]
    calibrated/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      counts:
        rows: number
        left_out: {}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      calibration:
        fit: {list of: null}
        trust_counts: bool
        max_factor: null
        frozen_pairs: number
        counts: number
        sites: number
        folds: number
        seed_error: number
        unseen_error: number
        gain_range: {list of: null}
        fitted_error: number
        trips:
          total: {seed: number, calibrated: number, percent_change: number}
          by_class:
            car: {seed: number, calibrated: number, percent_change: number}
            truck: {seed: number, calibrated: number, percent_change: number}
          origins:
            percent_moved: number
            largest: {zone: text, seed: number, calibrated: number, percent_change: number}
          destinations:
            percent_moved: number
            largest: {zone: text, seed: number, calibrated: number, percent_change: number}
          cells: {count: number, percent_moved: number, smallest_factor: number, largest_factor: number, halved_or_doubled: number}
          trip_lengths:
            measure: text
            unit: text
            mean: {seed: number, calibrated: number, percent_change: number}
            bands:
              list of: {up_to: number, seed: number, calibrated: number, percent_change: number}
        time_factors: {primary: number, residential: number}
        interrupted: bool
        notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
    calibrated/trip_ends.csv: [zone, seed_origins, origins, seed_destinations, destinations]
    calibrated/trips.csv: [from, to, trips, class]
    calibrated/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
calibrate village.yaml --counts survey.csv --out trusting --folds 0 --trust-counts --max-factor 2:
  exit code: 0
  writes:
    trusting/calibration.csv: [line, id, site, name, count, seed, fitted]
    trusting/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    trusting/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    trusting/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    trusting/network.yaml:
      version: 1
      name: text
      link_types:
        primary: {free_flow_time: number, capacity: number, length: number, speed: number, lanes: number}
        residential: {free_flow_time: number, capacity: number, length: number, speed: number, lanes: number}
      classes:
        car: {}
        truck: {pce: number, toll_factor: number}
      units: {time: text, length: text, speed: text}
      crs: text
      demand: text
      nodes:
        list of: {id: text, x: number, y: number}
      links:
        list of: {id: text, from: text, to: text, type: text, name: text}
      turns:
        list of:
          id: text
          from: text
          to: text
          penalty: number
          delay: text
          control: text
          cycle: number
          green: number
          saturation_flow: number
          lanes: number
          shares_lane: {list of: null}
    trusting/nodes.csv: [id, x, y, zone, junction, control]
    trusting/od.csv: [origin, destination, trips, cost, class, mean_toll]
    trusting/paths.csv: [origin, destination, flow, cost, links, class]
    trusting/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      counts:
        rows: number
        left_out: {}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      calibration:
        fit: {list of: null}
        trust_counts: bool
        max_factor: number
        frozen_pairs: number
        counts: number
        sites: number
        folds: number
        seed_error: number
        unseen_error: null
        gain_range: null
        fitted_error: number
        trips:
          total: {seed: number, calibrated: number, percent_change: number}
          by_class:
            car: {seed: number, calibrated: number, percent_change: number}
            truck: {seed: number, calibrated: number, percent_change: number}
          origins:
            percent_moved: number
            largest: {zone: text, seed: number, calibrated: number, percent_change: number}
          destinations:
            percent_moved: number
            largest: {zone: text, seed: number, calibrated: number, percent_change: number}
          cells: {count: number, percent_moved: number, smallest_factor: number, largest_factor: number, halved_or_doubled: number}
          trip_lengths:
            measure: text
            unit: text
            mean: {seed: number, calibrated: number, percent_change: number}
            bands:
              list of: {up_to: number, seed: number, calibrated: number, percent_change: number}
        time_factors: {}
        interrupted: bool
        notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
    trusting/trip_ends.csv: [zone, seed_origins, origins, seed_destinations, destinations]
    trusting/trips.csv: [from, to, trips, class]
    trusting/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
calibrate village.yaml --counts survey.csv --out refused --fit nothing:
  exit code: 2
  writes: {}
batch schemes.yaml --out schemes --json --counts survey.csv --value-of-time 12 --workers 1:
  exit code: 0
  prints:
    list of: {name: text, status: converged, sweep: null, rank: null, closed: null, from: null, to: null, total_cost: number, cost_change: number, cost_change_percent: number, trips: number, unreachable_trips: number, cost_per_trip: number, vehicle_time: number, vehicle_distance: number, relative_gap: number, message: null, base: null, period_hours: number, streets: null, toll_revenue: number, benefit: null, time_benefit: null, revenue_change: null, money_benefit: null, money_total: null, benefit_margin: null, appraisal_note: null, counts_used: number, percent_rmse: number}
  writes:
    schemes/base/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    schemes/base/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    schemes/base/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    schemes/base/nodes.csv: [id, x, y, zone, junction, control]
    schemes/base/od.csv: [origin, destination, trips, cost, class, mean_toll]
    schemes/base/paths.csv: [origin, destination, flow, cost, links, class]
    schemes/base/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      counts:
        rows: number
        left_out: {}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes: {}
        base: null
        period: text
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, counts.csv: number}
    schemes/base/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
    schemes/evening/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    schemes/evening/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    schemes/evening/nodes.csv: [id, x, y, zone, junction, control]
    schemes/evening/od.csv: [origin, destination, trips, cost, class, mean_toll]
    schemes/evening/paths.csv: [origin, destination, flow, cost, links, class]
    schemes/evening/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes: {}
        base: null
        period: text
        vehicle_time: number
        vehicle_distance: number
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number}
    schemes/evening/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
    schemes/roundabout/appraisal_classes.csv: [class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/roundabout/appraisal_destinations.csv: [destination, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/roundabout/appraisal_origins.csv: [origin, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/roundabout/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    schemes/roundabout/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    schemes/roundabout/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    schemes/roundabout/nodes.csv: [id, x, y, zone, junction, control]
    schemes/roundabout/od.csv: [origin, destination, trips, cost, class, mean_toll]
    schemes/roundabout/paths.csv: [origin, destination, flow, cost, links, class]
    schemes/roundabout/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      counts:
        rows: number
        left_out: {}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          nodes:
            m: {control: text}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: number
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {N: number, S: number}
          lose_most: {W: number, E: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, counts.csv: number, appraisal_classes.csv: number, appraisal_origins.csv: number, appraisal_destinations.csv: number}
    schemes/roundabout/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
    schemes/scenarios.csv: [name, status, sweep, rank, closed, from, to, total_cost, cost_change, cost_change_percent, trips, unreachable_trips, cost_per_trip, vehicle_time, vehicle_distance, relative_gap, message, base, period_hours, streets, toll_revenue, benefit, time_benefit, revenue_change, money_benefit, money_total, benefit_margin, appraisal_note, counts_used, percent_rmse]
    schemes/slow/appraisal_classes.csv: [class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/slow/appraisal_destinations.csv: [destination, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/slow/appraisal_origins.csv: [origin, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/slow/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    schemes/slow/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    schemes/slow/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, name]
    schemes/slow/nodes.csv: [id, x, y, zone, junction, control]
    schemes/slow/od.csv: [origin, destination, trips, cost, class, mean_toll]
    schemes/slow/paths.csv: [origin, destination, flow, cost, links, class]
    schemes/slow/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      counts:
        rows: number
        left_out: {}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          links:
            Wm: {speed: number, free_flow_time: number}
            mk: {speed: number, free_flow_time: number}
            kE: {speed: number, free_flow_time: number}
            Ek: {speed: number, free_flow_time: number}
            km: {speed: number, free_flow_time: number}
            mW: {speed: number, free_flow_time: number}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: number
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {N: number}
          lose_most: {W: number, E: number, S: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, counts.csv: number, appraisal_classes.csv: number, appraisal_origins.csv: number, appraisal_destinations.csv: number}
    schemes/slow/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
    schemes/works-base/appraisal_classes.csv: [class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/works-base/appraisal_destinations.csv: [destination, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/works-base/appraisal_origins.csv: [origin, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/works-base/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    schemes/works-base/counts.csv: [line, id, from, to, type, site, screenline, name, count, modelled, difference, percent_difference, geh, status, note]
    schemes/works-base/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, closed, name]
    schemes/works-base/nodes.csv: [id, x, y, zone, junction, control]
    schemes/works-base/od.csv: [origin, destination, trips, cost, class, mean_toll]
    schemes/works-base/paths.csv: [origin, destination, flow, cost, links, class]
    schemes/works-base/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      counts:
        rows: number
        left_out: {closed: number}
        repeated: number
        contradictions: number
        sites: number
        counts: number
        counted: number
        modelled: number
        percent_difference: number
        percent_rmse: number
        r_squared: number
        percent_geh_under_5: number
        guideline: {met: bool, percent_of_links: number, percent_of_turns: null, screenlines_within: number, screenlines: number, not_applied: null}
        by_volume:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_type:
          list of: {group: text, counts: number, counted: number, modelled: number, percent_difference: number, percent_rmse: number, r_squared: number, percent_geh_under_5: number}
        by_kind: {list of: null}
        by_class: {list of: null}
        screenlines:
          list of: {screenline: text, counts: number, left_out: number, counted: number, modelled: number, percent_difference: number, within_5_percent: bool}
        worst_sites:
          list of: {line: number, site: text, id: text, to_link: null, class: null, type: text, name: text, counted: number, modelled: number, percent_difference: number, geh: number}
        notes: {list of: null}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          close: {list of: null}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: number
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {}
          lose_most: {S: number, N: number, W: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, counts.csv: number, appraisal_classes.csv: number, appraisal_origins.csv: number, appraisal_destinations.csv: number}
    schemes/works-base/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
    schemes/works-evening/appraisal_classes.csv: [class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/works-evening/appraisal_destinations.csv: [destination, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/works-evening/appraisal_origins.csv: [origin, class, trips_before, trips_after, benefit, time_benefit, toll_benefit, distance_benefit, noise, gaining_trips, losing_trips, gains, losses, lost_trips, new_trips, toll_saving, revenue_before, revenue_after, revenue_change, money_benefit, money_total]
    schemes/works-evening/convergence.csv: [iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections]
    schemes/works-evening/links.csv: [id, from, to, flow, delay, cost, flow_car, flow_truck, free_delay, capacity, length, type, closed, name]
    schemes/works-evening/nodes.csv: [id, x, y, zone, junction, control]
    schemes/works-evening/od.csv: [origin, destination, trips, cost, class, mean_toll]
    schemes/works-evening/paths.csv: [origin, destination, flow, cost, links, class]
    schemes/works-evening/summary.json:
      format_version: 1
      name: text
      status: converged
      method: text
      assignment: user
      goal: text
      relative_gap: number
      average_excess_cost: number
      total_cost: number
      objective: null
      price_of_anarchy: null
      starts: null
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
        assumption: null
      classes: {car: number, truck: number}
      units: {time: text, length: text, speed: text}
      period_hours: number
      sketch: bool
      credit: null
      crs: text
      driving_side: null
      toll_revenue: number
      factors:
        toll_factor: {car: number, truck: number}
        distance_factor: {car: number, truck: number}
      notes: {list of: null}
      files: {list of: null}
      checksums: {links.csv: text, nodes.csv: text, od.csv: text, turns.csv: text, paths.csv: text, convergence.csv: text, summary.json: text}
      scenario:
        name: text
        changes:
          close: {list of: null}
        base: text
        period: text
        vehicle_time: number
        vehicle_distance: number
        appraisal:
          value_of_time: number
          margin: number
          classes:
            car: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
            truck: {trips_before: number, trips_after: number, benefit: number, time_benefit: number, toll_benefit: number, distance_benefit: number, noise: number, gaining_trips: number, losing_trips: number, gains: number, losses: number, lost_trips: number, new_trips: number, toll_saving: number, revenue_before: number, revenue_after: number, revenue_change: number}
          gain_most: {}
          lose_most: {S: number, E: number}
          notes: {list of: null}
        fingerprint: text
        sizes: {links.csv: number, nodes.csv: number, od.csv: number, convergence.csv: number, turns.csv: number, paths.csv: number, appraisal_classes.csv: number, appraisal_origins.csv: number, appraisal_destinations.csv: number}
    schemes/works-evening/turns.csv: [from, to, node, flow, penalty, flow_car, flow_truck, id, delay, free_delay, capacity, v_c, control]
convert village.yaml to-village/village.yaml:
  exit code: 0
  writes:
    to-village/village.yaml:
      version: 1
      name: text
      link_types:
        primary: {free_flow_time: number, capacity: number, length: number, speed: number, lanes: number}
        residential: {free_flow_time: number, capacity: number, length: number, speed: number, lanes: number}
      classes:
        car: {}
        truck: {pce: number, toll_factor: number}
      units: {time: text, length: text, speed: text}
      crs: text
      nodes:
        list of: {id: text, x: number, y: number}
      links:
        list of: {id: text, from: text, to: text, type: text, name: text}
      turns:
        list of:
          id: text
          from: text
          to: text
          penalty: number
          delay: text
          control: text
          cycle: number
          green: number
          saturation_flow: number
          lanes: number
          shares_lane: {list of: null}
      demand:
        list of: {from: text, to: text, trips: number, class: text}
report schemes/slow --base schemes/base --value-of-time 12 --out to-appraisal/slow.html:
  exit code: 0
  writes: {to-appraisal/slow.html: text}
report counted --show counts --out to-counts/counts.svg:
  exit code: 0
  writes: {to-counts/counts.svg: text}
