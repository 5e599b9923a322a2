- name: postgres
  config: { port: !!js process.env.PORT ?? 5432 }
- name: postgres
  instance: { db: replica }
  config: { port: !!js Number(process.env.REPLICA_PORT) }
- name: postgres
  disabled: true
  config: { port: none }
- name: orders
