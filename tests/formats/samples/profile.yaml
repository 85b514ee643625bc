name: mine
chassis_w: 200.5
port_w: 1.5
port_idle_w: 0.25
