# How railways name their relays. In a pattern, * stands for the element's name. Spaces and the
# signs _ - . / are all read alike, and so are capitals and small letters.
# `state` is shown while the contact is up, or with `down: true` while it is down.
format: 1
conventions:
  - {pattern: "* TR", kind: section, state: clear}
  - {pattern: "* TPR", kind: section, state: clear}
  - {pattern: "* TPPR", kind: section, state: clear}
  - {pattern: "* RGE", kind: signal, state: stop}
  - {pattern: "* HHGE", kind: signal, state: preliminary_caution}
  - {pattern: "* HGE", kind: signal, state: caution}
  - {pattern: "* DGE", kind: signal, state: clear}
  - {pattern: "* DR", kind: signal, state: clear}
  - {pattern: "* HHR", kind: signal, state: preliminary_caution}
  - {pattern: "* HR", kind: signal, state: caution}
  - {pattern: "* NWKR", kind: point, state: normal}
  - {pattern: "* RWKR", kind: point, state: reverse}
  - {pattern: "* NKR", kind: point, state: normal}
  - {pattern: "* RKR", kind: point, state: reverse}
  - {pattern: "* LR", kind: point, state: locked, down: true}
  - {pattern: "* WLR", kind: point, state: locked, down: true}
