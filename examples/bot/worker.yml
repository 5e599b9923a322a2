# A second process, which serves dice to the bot. Start as many as you like.

- name: nats
  config:
    url: !!js process.env.NATS_URL || 'nats://127.0.0.1:4222'
- name: dice-cup
- name: dice-export
