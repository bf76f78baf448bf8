# A real, published study: fracking and county employment, 1990-2014. `make example` runs it.
format_version: 1

study: fracking
title: Fracking and county employment
description: >-
  Did fracking raise a county's employment? The panel is that of Bartik, Currie, Greenstone and
  Knittel (2019), as Callaway, Goodman-Bacon and Sant'Anna (2024) prepared it
  (doi:10.3886/E201785V1). Zhang's estimator, "Proposed" below, is far noisier here than DiD and
  the sequential estimator: its intervals are too wide to tell the published effects from zero.

data: data/raw/fracking.csv.gz
outcome: y
outcome_label: log employment
unit: i  # the county
time: t
first_treated: G  # 0 for never

# sequential is dynsel's own estimator, and paper is Zhang's.
methods: [sequential, paper, did]

# The published figure follows each county for five years.
event_times: [0, 4]
horizons: [[0, 0], [1, 2], [3, 4]]
compared_horizon: 4
published:
  source: >-
    Figure B.1 of Callaway, Goodman-Bacon and Sant'Anna (2024), as the authors of the package
    moderndid read them off it
  effects: [[0, 0.00044], [1, 0.00697], [2, 0.01944], [3, 0.03900], [4, 0.04743]]
