# The alarm archive of a Siemens WinCC panel. TimeString follows the panel's locale; Time_ms does not.
format: 1
source: wincc
columns:
  time: Time_ms
  element: MsgNumber
  code: MsgNumber
  state: StateAfter
  text: MsgText
whole_numbers: [MsgNumber]
on: [1]
# An alarm goes with 0, or with 2 if it was acknowledged while it stood.
off: [0, 2]
acknowledged: [3, 6]
other_states: keep
notices:
  MsgProc: [1]
footer: $RT_COUNT$
