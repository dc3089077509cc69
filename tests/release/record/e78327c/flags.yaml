# Taken from the release e78327c by recording.py. Never edit it.
tap:
  arguments: []
  required arguments: 0
  required flags: ''
  flags:
    --version: switch = False
validate:
  arguments:
  - required
  required arguments: 1
  required flags: ''
  flags:
    --json: switch = False
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --set: repeated text = None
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
convert:
  arguments:
  - required
  - required
  required arguments: 2
  required flags: ''
  flags:
    --allow-loss: switch = False
    --overwrite: switch = False
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --set: repeated text = None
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
    --out: text = None
    --no-paths: switch = False
    --json: switch = False
    --objective: text = user
    --warm-start: text = None
    --skims: switch = False
    --skims-format: text = None
    --select-link: repeated text = None
    --geojson: switch = False
    --tntp: switch = False
    --drop-unreachable: switch = False
    --mu: float = None
    --lipschitz: float = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --set: repeated text = None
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
check:
  arguments:
  - required
  - required
  required arguments: 2
  required flags: ''
  flags:
    --gap: float = 1e-06
    --json: switch = False
    --turn-flows: text = None
    --objective: text = user
    --drop-unreachable: switch = False
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --set: repeated text = None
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
compare:
  arguments:
  - required
  required arguments: 1
  required flags: ''
  flags:
    --methods: text = fw-vip,fw-vip-euclidean,pgd,nag
    --gap: float = 1e-06
    --time-limit: float = 10.0
    --plot: text = None
    --out: text = None
    --json: switch = False
    --threads: int = None
    --objective: text = user
    --drop-unreachable: switch = False
    --mu: float = None
    --lipschitz: float = None
    --demand: text = None
    --toll-factor: float = None
    --distance-factor: float = None
    --set: repeated text = None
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
batch:
  arguments:
  - required
  required arguments: 1
  required flags: --out
  flags:
    --out: text
    --workers: int = None
    --scheduler: text = None
    --method: text = fw-vip
    --gap: float = 1e-08
    --max-iterations: int = None
    --time-limit: float = None
    --objective: text = user
    --drop-unreachable: switch = False
    --no-paths: switch = False
    --summaries-only: switch = False
    --json: switch = False
report:
  arguments:
  - required
  required arguments: 1
  required flags: --out
  flags:
    --out: text
    --base: text = None
example:
  arguments:
  - optional
  required arguments: 0
  required flags: ''
  flags: {}
