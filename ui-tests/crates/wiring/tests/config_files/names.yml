- name: postgress
- name: cache
  isolate: { bd: true }
- name: timer
