# ANCHOR: server
- name: cordis:http
  config: { port: 8080 }
- name: cordis:health
- name: orders
- name: access-log
# ANCHOR_END: server
# ANCHOR: console
- name: cordis:console
  config: { edit: true }
# ANCHOR_END: console
