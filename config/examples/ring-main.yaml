# Invented. Supply and return are closed rings, so water reaches each riser both ways.
format: 1
name: Invented block, ring main
sections:
  - {id: pump, from: R, to: P, pump: {curve: [[0, 70], [4540, 56], [9080, 17]]}}
  - {id: main, from: P, to: S, resistance: {dp_kpa: 12, at_lph: 4540}, valve: {type: STAD PN20 DN40}}
  - {id: supply 1, from: S, to: S1, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 1, from: R1, to: R, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: riser 1, from: S1, to: R1, design_flow_lph: 620, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 2, from: S1, to: S2, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 2, from: R2, to: R1, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: riser 2, from: S2, to: R2, design_flow_lph: 700, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 3, from: S2, to: S3, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 3, from: R3, to: R2, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: riser 3, from: S3, to: R3, design_flow_lph: 980, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply 4, from: S3, to: S4, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 4, from: R4, to: R3, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: riser 4, from: S4, to: R4, design_flow_lph: 860, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply 5, from: S4, to: S5, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 5, from: R5, to: R4, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: riser 5, from: S5, to: R5, design_flow_lph: 600, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 6, from: S5, to: S6, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 6, from: R6, to: R5, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: riser 6, from: S6, to: R6, design_flow_lph: 780, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 7, from: S6, to: S, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
  - {id: return 7, from: R, to: R6, pipe: {length_m: 8, type: steel DN40, zeta: 0.8}}
