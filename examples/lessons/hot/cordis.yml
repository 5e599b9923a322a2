- name: hmr
- id: first
  name: greeter
  config:
    name: world
