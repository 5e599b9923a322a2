- id: tenant
  name: cordis:group
  group: true
  isolate: { store: true }   # inject, isolate and intercept apply to everything inside
  config:
    - { id: db, name: memory-store }
- id: extra
  name: cordis:include
  config:
    path: ./extra.yml        # from this file's folder
    initial:                 # written there if the file is missing
      - { id: web, name: http, config: { port: 80 } }
    patches:
      - { id: web, config: { port: 8080 } }   # replaces each given field whole
      - insert: [{ name: commands }]          # appends; with an `id`, to that group
