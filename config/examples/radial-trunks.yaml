# Invented. Two trunks, each with a partner valve on its return.
format: 1
name: Invented block, radial trunks
sections:
  - {id: pump, from: R, to: P, pump: {curve: [[0, 78], [4540, 62], [9080, 19]]}}
  - {id: main, from: P, to: S, resistance: {dp_kpa: 12, at_lph: 4540}, valve: {type: STAD PN20 DN40}}
  - {id: trunk A, from: RA, to: R, pipe: {length_m: 12, type: steel DN40, zeta: 2}, valve: {type: STAD PN20 DN32}}
  - {id: supply A1, from: S, to: SA1, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: return A1, from: RA1, to: RA, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: riser A1, from: SA1, to: RA1, design_flow_lph: 620, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply A2, from: SA1, to: SA2, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: return A2, from: RA2, to: RA1, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: riser A2, from: SA2, to: RA2, design_flow_lph: 700, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply A3, from: SA2, to: SA3, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: return A3, from: RA3, to: RA2, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: riser A3, from: SA3, to: RA3, design_flow_lph: 980, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: trunk B, from: RB, to: R, pipe: {length_m: 40, type: steel DN40, zeta: 2}, valve: {type: STAD PN20 DN32}}
  - {id: supply B1, from: S, to: SB1, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: return B1, from: RB1, to: RB, pipe: {length_m: 6, type: steel DN40, zeta: 0.8}}
  - {id: riser B1, from: SB1, to: RB1, design_flow_lph: 860, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: supply B2, from: SB1, to: SB2, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: return B2, from: RB2, to: RB1, pipe: {length_m: 6, type: steel DN32, zeta: 0.8}}
  - {id: riser B2, from: SB2, to: RB2, design_flow_lph: 600, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: supply B3, from: SB2, to: SB3, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: return B3, from: RB3, to: RB2, pipe: {length_m: 6, type: steel DN25, zeta: 0.8}}
  - {id: riser B3, from: SB3, to: RB3, design_flow_lph: 780, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
