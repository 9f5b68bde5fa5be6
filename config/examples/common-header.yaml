# Invented. All risers leave one header. There is no main valve: the pump's speed is set instead.
format: 1
name: Invented block, common header
sections:
  - {id: pump, from: R, to: P, pump: {curve: [[0, 69], [3760, 55], [7520, 16]], adjustable: true}}
  - {id: main, from: P, to: S, resistance: {dp_kpa: 12, at_lph: 3760}}
  - {id: riser 1, from: S, to: R, design_flow_lph: 620, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: riser 2, from: S, to: R, design_flow_lph: 700, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: riser 3, from: S, to: R, design_flow_lph: 980, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: riser 4, from: S, to: R, design_flow_lph: 860, riser_kind: bypass, pipe: {length_m: 34, type: steel DN25, zeta: 40}, valve: {type: STAD PN20 DN25}}
  - {id: riser 5, from: S, to: R, design_flow_lph: 600, riser_kind: bypass, pipe: {length_m: 34, type: steel DN20, zeta: 40}, valve: {type: STAD PN20 DN20}}
