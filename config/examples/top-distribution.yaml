# Invented. Two feed risers supply one attic main. Pipes follow the 1978 program's exponent.
format: 1
name: Invented block, top distribution
pipe_exponent: 1.85
sections:
  - {id: pump, from: R, to: P, pump: {curve: [[0, 82], [4540, 66], [9080, 20]]}}
  - {id: main, from: P, to: S, resistance: {dp_kpa: 12, at_lph: 4540}, valve: {type: STAD PN20 DN40}}
  - {id: feed riser 1, from: S, to: T2, pipe: {length_m: 36, type: steel DN40, zeta: 0.8}}
  - {id: feed riser 2, from: S, to: T5, pipe: {length_m: 54, type: steel DN40, zeta: 0.8}}
  - {id: attic 1, from: T1, to: T2, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: attic 2, from: T2, to: T3, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: attic 3, from: T3, to: T4, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: attic 4, from: T4, to: T5, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: attic 5, from: T5, to: T6, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: riser 1, from: T1, to: R1, design_flow_lph: 620, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: return 1, from: R1, to: R, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 2, from: T2, to: R2, design_flow_lph: 700, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: return 2, from: R2, to: R1, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 3, from: T3, to: R3, design_flow_lph: 980, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: return 3, from: R3, to: R2, pipe: {length_m: 6, type: steel DN50, zeta: 0.8}}
  - {id: riser 4, from: T4, to: R4, design_flow_lph: 860, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: return 4, from: R4, to: R3, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: riser 5, from: T5, to: R5, design_flow_lph: 600, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: return 5, from: R5, to: R4, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: riser 6, from: T6, to: R6, design_flow_lph: 780, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: return 6, from: R6, to: R5, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
