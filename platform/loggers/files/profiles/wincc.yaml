# The alarm archive of a Siemens WinCC panel. TimeString follows the panel's locale; Time_ms does not.
format: 1
source: wincc
columns:
  time: Time_ms
  element: MsgNumber
  code: MsgNumber
  state: StateAfter
  text: MsgText
on: [1]
off: [0]
other_states: keep
notices:
  MsgProc: [1]
footer: $RT_COUNT$
