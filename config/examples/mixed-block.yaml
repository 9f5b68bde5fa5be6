# An invented, refurbished block: two manual risers, two pressure-independent valves, and two loops with a
# differential-pressure controller, one of them with presettable radiator valves.
format: 1
name: Invented block, refurbished
tolerance_percent: [-10, 15]
temperatures: {supply_c: 70, return_c: 50}
valve_types:
  Example PICV DN20: {flow_range_lph: [180, 900], min_dp_kpa: 16}
sections:
  - {id: pump, from: R, to: P, pump: {dp_kpa: 70, adjustable: true}}
  - {id: boiler, from: P, to: S, resistance: {dp_kpa: 8, at_lph: 3400}}
  - {id: supply 1, from: S, to: S1, pipe: {length_m: 8, bore_mm: 41.8, zeta: 2}}
  - {id: supply 2, from: S1, to: S2, pipe: {length_m: 6, bore_mm: 35.9}}
  - {id: supply 3, from: S2, to: S3, pipe: {length_m: 6, bore_mm: 35.9}}
  - {id: supply 4, from: S3, to: S4, pipe: {length_m: 6, bore_mm: 27.2}}
  - {id: supply 5, from: S4, to: S5, pipe: {length_m: 6, bore_mm: 27.2}}
  - {id: supply 6, from: S5, to: S6, pipe: {length_m: 6, bore_mm: 21.6}}
  - {id: return 1, from: R1, to: R, pipe: {length_m: 8, bore_mm: 41.8, zeta: 2}}
  - {id: return 2, from: R2, to: R1, pipe: {length_m: 6, bore_mm: 35.9}}
  - {id: return 3, from: R3, to: R2, pipe: {length_m: 6, bore_mm: 35.9}}
  - {id: return 4, from: R4, to: R3, pipe: {length_m: 6, bore_mm: 27.2}}
  - {id: return 5, from: R5, to: R4, pipe: {length_m: 6, bore_mm: 27.2}}
  - {id: return 6, from: R6, to: R5, pipe: {length_m: 6, bore_mm: 21.6}}
  - {id: riser 1, from: S1, to: R1, design_flow_lph: 650, pipe: {length_m: 34, bore_mm: 21.6, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: riser 2, from: S2, to: R2, design_flow_lph: 580, pipe: {length_m: 34, bore_mm: 21.6, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: riser 3, from: S3, to: M3, design_flow_lph: 620, pipe: {length_m: 34, bore_mm: 21.6, zeta: 40}, valve: {type: STAD PN20 DN20}}
  - {id: controller 3, from: M3, to: R3, dp_controller: {type: ASV-PV 2010 5-25, high: S3, low: M3, kvs: 2.5}}
  - id: riser 4
    from: S4
    to: M4
    pipe: {length_m: 24, bore_mm: 21.6, zeta: 20}
    valve: {type: STAD PN20 DN15}
    radiators:
      - {id: "1.1", location: "Flat 1, living room", load_w: 2100, valve: V-exact II DN15}
      - {id: "1.2", location: "Flat 1, bedroom", load_w: 1200, valve: V-exact II DN15}
      - {id: "2.1", location: "Flat 2, living room", load_w: 1800, valve: V-exact II DN15}
      - {id: "2.2", location: "Flat 2, bedroom", load_w: 1000, valve: V-exact II DN15}
      - {id: "3.1", location: "Flat 3, living room", load_w: 2400, valve: RA-N DN15}
      - {id: "3.2", location: "Flat 3, bathroom", load_w: 650, valve: RA-N DN15}
  - {id: controller 4, from: M4, to: R4, dp_controller: {type: ASV-PV 2010 5-25, high: S4, low: M4, kvs: 1.6}}
  - {id: riser 5, from: S5, to: R5, design_flow_lph: 560, pipe: {length_m: 34, bore_mm: 21.6, zeta: 40}, valve: {type: Example PICV DN20}}
  - {id: riser 6, from: S6, to: R6, design_flow_lph: 600, pipe: {length_m: 34, bore_mm: 21.6, zeta: 40}, valve: {type: Example PICV DN20}}
