# The intergalactic gas at z = 3, ionized and heated by the background of Haardt & Madau (2012).
problem:
  type: cosmological
mesh:
  cells: 192
  size: 10 Mpc/h
time:
  start_redshift: 99
  end_redshift: 3
chemistry:
  species: 6
radiation:
  background: hm2012
output:
  directory: ../output/lyman_alpha
analysis:
  products: [image]
