# A patch over cordis.yml: the command `roll`, with its dice in another process.

- insert:
    - name: nats
      config:
        url: !!js process.env.NATS_URL || 'nats://127.0.0.1:4222'
    - name: dice-import
    - name: roll
