# @package _global_
# A fixed network from a file, in place of a new one in every drop.
network:
  path: null
  variable: null  # the array to read
  axes: null  # its order, such as LK or MMLK: K UEs, L subarrays, M antennas, S set-ups, C cells, N snapshots
  antennas: null  # per subarray, for a matrix of gains
  gain_unit: null  # linear, dB or loss_dB
  power_dbm: null
  power_unit: null  # W or mW: of p, and of the noise that gains are divided by
  noise_dbm: null
  setup: null  # from 1; without it, each set-up of the file is a drop
  subarrays_path: null
  encoding: null
