# Differential-pressure controllers, named by model and range. `turns` is [turns, kPa], with straight lines between.
# The ASV-PV's table is that of 2010, where turn 0 is the highest setting. It does not hold for the newer generation.
ASV-PV 2010 5-25:
  maker: Danfoss
  range_kpa: [5, 25]
  turns: [[0, 25], [20, 5]]
  trust: datasheet
  source: https://manualmachine.com/danfoss/asvpvdn1550i/1382312-user-manual
ASV-PV 2010 20-40:
  maker: Danfoss
  range_kpa: [20, 40]
  turns: [[0, 40], [20, 20]]
  trust: datasheet
  source: https://manualmachine.com/danfoss/asvpvdn1550i/1382312-user-manual
ASV-PV 2010 35-75:
  maker: Danfoss
  range_kpa: [35, 75]
  turns: [[0, 75], [20, 35]]
  trust: datasheet
  source: https://manualmachine.com/danfoss/asvpvdn1550i/1382312-user-manual
ASV-PV 2010 60-100:
  maker: Danfoss
  range_kpa: [60, 100]
  turns: [[0, 100], [20, 60]]
  trust: datasheet
  source: https://manualmachine.com/danfoss/asvpvdn1550i/1382312-user-manual
ASV-P:
  maker: Danfoss
  range_kpa: [10, 10]
  trust: datasheet
  source: https://pdfkiwi.com/documents/automatic-balancing-valves-asv-5c07745fd67d2
STAP 5-25:
  maker: IMI TA
  range_kpa: [5, 25]
  trust: datasheet
  source: https://studylib.net/doc/18236177/differential-pressure-controllers-stap-%E2%80%93-dn-15-50
STAP 10-40:
  maker: IMI TA
  range_kpa: [10, 40]
  trust: datasheet
  source: https://studylib.net/doc/18236177/differential-pressure-controllers-stap-%E2%80%93-dn-15-50
STAP 10-60:
  maker: IMI TA
  range_kpa: [10, 60]
  trust: datasheet
  source: https://studylib.net/doc/18236177/differential-pressure-controllers-stap-%E2%80%93-dn-15-50
STAP 20-80:
  maker: IMI TA
  range_kpa: [20, 80]
  trust: datasheet
  source: https://studylib.net/doc/18236177/differential-pressure-controllers-stap-%E2%80%93-dn-15-50
HERZ 4002 DN15:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 2.66
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4002 DN20:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 4.36
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4002 DN25:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 5.38
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4002 DN32:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 9.48
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4002 DN40:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 14.95
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4002 DN50:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 14.95
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN15:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 4.8
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN20:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 5.9
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN25:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 9.5
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN32:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 13.2
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN40:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 15.6
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN50:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 25.2
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN65:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 26
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
HERZ 4007 DN80:
  maker: HERZ
  range_kpa: [5, 30]
  kvs: 27
  trust: third-party
  source: https://github.com/marektahotny/CreaBIM/blob/3013bd2a0d1463cf2a50517ac88ac7dc009d669e/crates/creabim-services/src/herzvalves.rs
