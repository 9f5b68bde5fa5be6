# Presettable radiator valves. `kv` is [preset, Kv in m³/h at 1 bar], at a proportional band of 2 K unless the source
# says otherwise. `flow_lph` is [preset, l/h] of a valve that limits its own flow. All figures are second-hand: compare
# them with the sheet of the valve in hand. An entry with `sizes` stands for each of them, as in `V-exact II DN15`.
- model: V-exact II
  maker: IMI Heimeier
  sizes: [10, 15, 20]
  kv: [[1, 0.049], [2, 0.09], [3, 0.15], [4, 0.265], [5, 0.33], [6, 0.47], [7, 0.59], [8, 0.67]]
  source: "https://github.com/MellotronScratch/warmteverlies-tekentafel/blob/11e82e7586c11bc489156ff1867732110cf8f851/data/thermostaatkranen.json"
- model: RA-N
  maker: Danfoss
  sizes: [10]
  kv: [[1, 0.04], [2, 0.09], [3, 0.16], [4, 0.25], [5, 0.32], [6, 0.38], [7, 0.42], [N, 0.56]]
  source: "a public program's table, citing Danfoss AI147386403838de; another table, up to 25 % lower, is in circulation"
- model: RA-N
  maker: Danfoss
  sizes: [15]
  kv: [[1, 0.04], [2, 0.09], [3, 0.16], [4, 0.25], [5, 0.36], [6, 0.43], [7, 0.52], [N, 0.73]]
  source: "https://github.com/MellotronScratch/warmteverlies-tekentafel/blob/11e82e7586c11bc489156ff1867732110cf8f851/data/thermostaatkranen.json; another table, up to 25 % lower, is in circulation"
- model: RA-N
  maker: Danfoss
  sizes: [20]
  kv: [[1, 0.1], [2, 0.16], [3, 0.24], [4, 0.33], [5, 0.44], [6, 0.56], [7, 0.73], [N, 1.04]]
  source: "a public program's table, citing Danfoss AI147386403838de; another table, up to 25 % lower, is in circulation"
- model: AV 9
  maker: Oventrop
  sizes: [10, 15, 20]
  kv: [[1, 0.05], [2, 0.09], [3, 0.14], [4, 0.2], [5, 0.26], [6, 0.32], [7, 0.43], [8, 0.57], [9, 0.67]]
  source: "a public program's table, citing Oventrop Thermostatventile data sheet 2017"
- model: AF
  maker: Oventrop
  sizes: [10, 15, 20]
  kv: [[1, 0.025], [2, 0.051], [3, 0.095], [4, 0.152], [5, 0.228], [6, 0.323]]
  source: "a public program's table, citing Oventrop Thermostatventile data sheet 2017"
- model: V2000SX angle
  maker: Resideo
  sizes: [15, 20]
  kv: [[1, 0.063], [2, 0.095], [3, 0.16], [4, 0.28], [5, 0.43], [6, 0.54]]
  source: "a public program's table, citing Resideo GE0H-2112GE23"
- model: V2000SX straight
  maker: Resideo
  sizes: [15, 20]
  kv: [[1, 0.063], [2, 0.095], [3, 0.16], [4, 0.28], [5, 0.43], [6, 0.54]]
  source: "a public program's table, citing Resideo GE0H-2112GE23"
- model: V2000SX axial
  maker: Resideo
  sizes: [10, 15]
  kv: [[1, 0.063], [2, 0.095], [3, 0.16], [4, 0.28], [5, 0.43], [6, 0.51]]
  source: "a public program's table, citing Resideo GE0H-2112GE23"
- model: V2000SX corner
  maker: Resideo
  sizes: [10, 15]
  kv: [[1, 0.063], [2, 0.095], [3, 0.16], [4, 0.28], [5, 0.43], [6, 0.51]]
  source: "a public program's table, citing Resideo GE0H-2112GE23"
- model: V2000SX straight
  maker: Resideo
  sizes: [10]
  kv: [[1, 0.063], [2, 0.095], [3, 0.16], [4, 0.28], [5, 0.43], [6, 0.51]]
  source: "a public program's table, citing Resideo GE0H-2112GE23"
- model: V2000FX
  maker: Resideo
  sizes: [10, 15]
  kv: [[1, 0.032], [2, 0.054], [3, 0.085], [4, 0.135], [5, 0.185], [6, 0.22]]
  source: "a public program's table, citing Resideo GE0H-2113GE23"
- model: Regulux
  maker: IMI Heimeier
  sizes: [10, 15, 20]
  kv: [[0, 0.09], [0.5, 0.19], [1, 0.3], [2, 0.65], [3, 1.01], [4, 1.31]]
  source: "a public program's table, citing the IMI Heimeier Regulux data sheet"
- model: TS-90-V
  maker: HERZ
  sizes: [10, 15, 20]
  kv: [[1, 0.03], [2, 0.05], [3, 0.09], [4, 0.15], [5, 0.2], [6, 0.25]]
  source: "https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs; the band is not stated"
- model: RA-DV PURE
  maker: Danfoss
  flow_lph: [[1, 10], [2, 15], [3, 20], [4, 35], [5, 50], [6, 80], [7, 100]]
  source: "a public program's table, citing a spreadsheet"
- model: RA-DV PURE with RA 2000
  maker: Danfoss
  flow_lph: [[1, 9], [2, 14], [3, 18], [4, 30], [5, 45], [6, 70], [7, 90]]
  source: "a public program's table, citing a spreadsheet"
- model: RA-DV PURE with RAW
  maker: Danfoss
  flow_lph: [[1, 8], [2, 12], [3, 16], [4, 25], [5, 40], [6, 65], [7, 85]]
  source: "a public program's table, citing a spreadsheet"
- model: Eclipse
  maker: IMI Heimeier
  flow_range_lph: [10, 150]
  min_dp_kpa: [[100, 10], [150, 15]] # up to this flow in l/h, it needs so many kPa
  source: "https://github.com/MellotronScratch/warmteverlies-tekentafel/blob/11e82e7586c11bc489156ff1867732110cf8f851/data/thermostaatkranen.json"
