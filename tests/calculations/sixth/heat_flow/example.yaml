flow_m3h: 2
cooling_k: 20
