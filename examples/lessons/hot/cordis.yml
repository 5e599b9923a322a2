- name: hmr
- name: terminal
- name: counter
- name: greeter
  config:
    name: world
