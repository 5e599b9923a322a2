- name: dice-broker
  config: weighted

- name: cordis:group
  isolate: { dice: true }
  config:
    - name: dice-cup
    - name: dice-backend
      config: { name: here, weight: 3 }

- name: nats
  config: { url: 'nats://127.0.0.1:4222' }
- name: cordis:group
  isolate: { dice: true }
  config:
    - name: dice-import
    - name: dice-backend
      config: { name: elsewhere }
