- name: upstream
  restart: { delay: 200ms, max_delay: 30s, attempts: 10 }
  timeout: { load: 1m 30s, unload: 10s }
  required: true
