- name: dice-broker
  config: weighted

- name: cordis:group
  isolate: { dice: true }
  config:
    - name: dice-cup
    - name: dice-backend
      config: { name: here, weight: 3 }

- name: nats
- name: cordis:group
  isolate: { dice: true }
  config:
    - name: dice-import
    - name: dice-backend
      config: { name: elsewhere }
