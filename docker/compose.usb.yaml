# Lets the containers write to the host's USB sticks: see docs/administrators/deployment.md.
x-sticks: &sticks
  volumes:
    - type: bind
      source: /media/lineside
      target: /media/lineside
      # Without this, a stick that is plugged in later would not appear in the container.
      bind: {propagation: rslave}

services:
  web: *sticks
  worker: *sticks
