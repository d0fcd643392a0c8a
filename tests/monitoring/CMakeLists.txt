add_test(NAME Alerts.FireOnEachConditionAndOnNoOther
  COMMAND promtool test rules ${CMAKE_CURRENT_SOURCE_DIR}/alerts_test.yml)
