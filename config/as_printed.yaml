# The paper's simulations with its algorithm as printed: the kernel's arguments as they are, no cap
# on propensities, and h_pi free to fall below h_m. Run it with
#
#   snakemake --cores 2 variants --configfile config/as_printed.yaml
#
# The paper names neither its kernel nor its bandwidths. These are our defaults, to three digits.
variants:
  as_printed:
    kernel: epanechnikov
    rescale: false
    clip: 1
    h_m: &bandwidths [
      0.01, 0.0126, 0.0158, 0.02, 0.0251, 0.0316, 0.0398, 0.0501, 0.0631, 0.0794, 0.1, 0.126, 0.158,
      0.2, 0.251, 0.316, 0.398, 0.501, 0.631, 0.794, 1, 1.26, 1.58, 2, 2.51, 3.16, 3.98, 5.01, 6.31,
      7.94, 10, 12.6, 15.8, 20
    ]
    h_pi: *bandwidths
