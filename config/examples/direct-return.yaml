# Invented. Each riser returns the way it came, so the last one is the least favoured.
format: 1
name: Invented block, direct return
address: Fűtő utca 12, at the corner of Łódź tér (no such place)
sections:
  - {id: pump, from: R, to: P, pump: {curve: [[0, 88], [9020, 70], [18040, 21]]}}
  - {id: main, from: P, to: S, resistance: {dp_kpa: 12, at_lph: 9020}, valve: {type: STAD PN20 DN50}}
  - {id: supply 1, from: S, to: S1, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: return 1, from: R1, to: R, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: riser 1, from: S1, to: R1, location: Stair A kitchen, design_flow_lph: 620,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 2, from: S1, to: S2, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: return 2, from: R2, to: R1, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: riser 2, from: S2, to: R2, location: Stair A living room, design_flow_lph: 700,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 3, from: S2, to: S3, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: return 3, from: R3, to: R2, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: riser 3, from: S3, to: R3, location: Stair A bedroom, design_flow_lph: 980,
     pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply 4, from: S3, to: S4, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: return 4, from: R4, to: R3, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: riser 4, from: S4, to: R4, location: Stair A bathroom, design_flow_lph: 860,
     pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply 5, from: S4, to: S5, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: return 5, from: R5, to: R4, pipe: {length_m: 6, type: steel DN65, zeta: 0.8}}
  - {id: riser 5, from: S5, to: R5, location: Stair B kitchen, design_flow_lph: 600,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 6, from: S5, to: S6, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: return 6, from: R6, to: R5, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 6, from: S6, to: R6, location: Stair B living room, design_flow_lph: 780,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 7, from: S6, to: S7, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: return 7, from: R7, to: R6, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 7, from: S7, to: R7, location: Stair B bedroom, design_flow_lph: 840,
     pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply 8, from: S7, to: S8, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: return 8, from: R8, to: R7, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 8, from: S8, to: R8, location: Stair B bathroom, design_flow_lph: 640,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 9, from: S8, to: S9, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: return 9, from: R9, to: R8, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 9, from: S9, to: R9, location: Stair C kitchen, design_flow_lph: 900,
     pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply 10, from: S9, to: S10, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: return 10, from: R10, to: R9, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: riser 10, from: S10, to: R10, location: Stair C living room, design_flow_lph: 720,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 11, from: S10, to: S11, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: return 11, from: R11, to: R10, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: riser 11, from: S11, to: R11, location: Stair C bedroom, design_flow_lph: 560,
     pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply 12, from: S11, to: S12, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: return 12, from: R12, to: R11, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: riser 12, from: S12, to: R12, location: Stair C bathroom, design_flow_lph: 820,
     pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
