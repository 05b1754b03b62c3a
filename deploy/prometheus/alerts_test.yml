# Run with `promtool test rules alerts_test.yml`. Each case has a moment when its alert is quiet, and one when it fires.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: the daemon stops after 5 minutes
    interval: 1m
    input_series:
      - {series: 'up{job="geoloc",instance="a"}', values: 1x5 0x10}
    alert_rule_test:
      - {alertname: GeolocDown, eval_time: 7m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocDown",alertstate="firing"})'
        eval_time: 9m
        exp_samples: [{labels: '{}', value: 1}]

  - name: a blip is forgiven, an outage is not
    interval: 1m
    input_series:
      - {series: 'geoloc_broker_up{job="geoloc",instance="a"}', values: 1 0 1 1 0x10}
    alert_rule_test:
      - {alertname: GeolocBrokerUnreachable, eval_time: 2m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocBrokerUnreachable",alertstate="firing"})'
        eval_time: 6m
        exp_samples: [{labels: '{}', value: 1}]

  - name: not ready, at first because Kafka is away
    interval: 1m
    input_series:
      - {series: 'geoloc_ready{job="geoloc",instance="a"}', values: 0x40}
      - {series: 'geoloc_broker_up{job="geoloc",instance="a"}', values: 0x15 1x25}
    alert_rule_test:
      - {alertname: GeolocNotReady, eval_time: 15m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocNotReady",alertstate="firing"})'
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 1}]

  - name: one restart, then many
    interval: 1m
    input_series:
      - {series: 'geoloc_worker_restarts_total{job="geoloc",instance="a",role="locator"}', values: 0 1x20 2+1x5}
    alert_rule_test:
      - {alertname: GeolocWorkerKeepsDying, eval_time: 15m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count by (role) (ALERTS{alertname="GeolocWorkerKeepsDying",alertstate="firing"})'
        eval_time: 26m
        exp_samples: [{labels: '{role="locator"}', value: 1}]

  - name: a backlog drains, then grows
    interval: 1m
    input_series:
      - {series: 'geoloc_consumer_lag_messages{job="geoloc",instance="a",role="locator"}', values: 90000-2000x30 30000+2000x30}
    alert_rule_test:
      - {alertname: GeolocFallingBehind, eval_time: 29m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count by (role) (ALERTS{alertname="GeolocFallingBehind",alertstate="firing"})'
        eval_time: 55m
        exp_samples: [{labels: '{role="locator"}', value: 1}]

  - name: a locator loses messages while it runs, and a retrainer finds a loss as it starts
    interval: 1m
    input_series:
      - {series: 'geoloc_lost_messages_total{job="geoloc",instance="a",role="locator"}', values: 0x70 4x100}
      - {series: 'geoloc_lost_messages_total{job="geoloc",instance="b",role="retrainer"}', values: _x71 9x100}
    alert_rule_test:
      - {alertname: GeolocLostMessages, eval_time: 69m, exp_alerts: []}
      - {alertname: GeolocLostMessages, eval_time: 140m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocLostMessages",alertstate="firing"})'
        eval_time: 75m
        exp_samples: [{labels: '{}', value: 2}]

  - name: the input stops after 20 minutes
    interval: 1m
    input_series:
      - {series: 'geoloc_tweets_total{job="geoloc",instance="a",outcome="located"}', values: 0+100x20 2000x40}
    alert_rule_test:
      - {alertname: GeolocNoInput, eval_time: 40m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocNoInput",alertstate="firing"})'
        eval_time: 55m
        exp_samples: [{labels: '{}', value: 1}]

  - name: dead letters rise from 0.1% to 5%
    interval: 1m
    input_series:
      - {series: 'geoloc_tweets_total{job="geoloc",instance="a",outcome="located"}', values: 0+1000x40}
      - {series: 'geoloc_tweets_total{job="geoloc",instance="a",outcome="dead_letter"}', values: 0+1x20 70+50x19}
    alert_rule_test:
      - {alertname: GeolocDeadLetters, eval_time: 20m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocDeadLetters",alertstate="firing"})'
        eval_time: 35m
        exp_samples: [{labels: '{}', value: 1}]

  - name: the retrainer goes while a locator stays
    interval: 1m
    input_series:
      - {series: 'geoloc_ready{job="geoloc",instance="a"}', values: 1x50}
      - {series: 'geoloc_retrainer_active{job="geoloc",instance="a"}', values: 1x20 stale}
    alert_rule_test:
      - {alertname: GeolocNoRetrainer, eval_time: 30m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocNoRetrainer",alertstate="firing"})'
        eval_time: 40m
        exp_samples: [{labels: '{}', value: 1}]

  - name: the disk fills
    interval: 1m
    input_series:
      - {series: 'geoloc_store_errors_total{job="geoloc",instance="a"}', values: 0x10 1+1x5}
    alert_rule_test:
      - {alertname: GeolocStoreFailing, eval_time: 10m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocStoreFailing",alertstate="firing"})'
        eval_time: 13m
        exp_samples: [{labels: '{}', value: 1}]

  - name: a training run dies
    interval: 1m
    input_series:
      - {series: 'geoloc_trainings_total{job="geoloc",instance="a",outcome="trained"}', values: 0+1x20}
      - {series: 'geoloc_trainings_total{job="geoloc",instance="a",outcome="failed"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: GeolocTrainingFailed, eval_time: 10m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count by (outcome) (ALERTS{alertname="GeolocTrainingFailed",alertstate="firing"})'
        eval_time: 12m
        exp_samples: [{labels: '{outcome="failed"}', value: 1}]

  - name: a model is refused
    interval: 1m
    input_series:
      - {series: 'geoloc_promotions_total{job="geoloc",instance="a",outcome="promoted"}', values: 0+1x20}
      - {series: 'geoloc_promotions_total{job="geoloc",instance="a",outcome="refused"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: GeolocModelRefused, eval_time: 10m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count by (outcome) (ALERTS{alertname="GeolocModelRefused",alertstate="firing"})'
        eval_time: 12m
        exp_samples: [{labels: '{outcome="refused"}', value: 1}]

  - name: a damaged model is published
    interval: 1m
    input_series:
      - {series: 'geoloc_model_load_failures_total{job="geoloc",instance="a"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: GeolocModelUnreadable, eval_time: 10m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocModelUnreadable",alertstate="firing"})'
        eval_time: 12m
        exp_samples: [{labels: '{}', value: 1}]

  - name: an old model, pinned at first
    interval: 1m
    input_series:
      - {series: 'geoloc_model_age_seconds{job="geoloc",instance="a"}', values: 200000+60x50}
      - {series: 'geoloc_schedule_stride_seconds{job="geoloc",instance="a"}', values: 86400x50}
      - {series: 'geoloc_schedule_gap_seconds{job="geoloc",instance="a"}', values: 3600x50}
      - {series: 'geoloc_model_pinned{job="geoloc",instance="a"}', values: 1x25 0x25}
    alert_rule_test:
      - {alertname: GeolocModelStale, eval_time: 25m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocModelStale",alertstate="firing"})'
        eval_time: 45m
        exp_samples: [{labels: '{}', value: 1}]

  - name: coverage falls from 90% to 30%
    interval: 1m
    input_series:
      - {series: 'geoloc_live_error_meters_count{job="geoloc",instance="a"}', values: 0+100x40}
      - {series: 'geoloc_live_covered_total{job="geoloc",instance="a",coverage="0.9"}', values: 0+90x20 1830+30x19}
    alert_rule_test:
      - {alertname: GeolocCoverageLow, eval_time: 20m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocCoverageLow",alertstate="firing"})'
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 1}]

  - name: the same share means nothing until enough tweets are scored
    interval: 1m
    input_series:
      - {series: 'geoloc_live_error_meters_count{job="geoloc",instance="a"}', values: 0+10x20 300+100x19}
      - {series: 'geoloc_live_covered_total{job="geoloc",instance="a",coverage="0.9"}', values: 0+3x20 90+30x19}
    alert_rule_test:
      - {alertname: GeolocCoverageLow, eval_time: 20m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocCoverageLow",alertstate="firing"})'
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 1}]

  - name: profile locations stop, and time zones never came
    interval: 1m
    input_series:
      - {series: 'geoloc_input_sampled_total{job="geoloc",instance="a"}', values: 0+100x300}
      - {series: 'geoloc_input_field_present_total{job="geoloc",instance="a",field="lo"}', values: 0+70x240 16800x60}
      - {series: 'geoloc_input_field_present_total{job="geoloc",instance="a",field="tz"}', values: 0x300}
    alert_rule_test:
      - {alertname: GeolocInputFieldLost, eval_time: 4h, exp_alerts: []}
    promql_expr_test:
      - expr: 'count by (field) (ALERTS{alertname="GeolocInputFieldLost",alertstate="firing"})'
        eval_time: 290m
        exp_samples: [{labels: '{field="lo"}', value: 1}]

  - name: one job's last daemon leaves service discovery
    interval: 1m
    input_series:
      - {series: 'up{job="geoloc",instance="a"}', values: 1x5 stale}
      - {series: 'up{job="geoloc-other",instance="b"}', values: 1x20}
    alert_rule_test:
      - {alertname: GeolocAbsent, eval_time: 9m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count by (job) (ALERTS{alertname="GeolocAbsent",alertstate="firing"})'
        eval_time: 15m
        exp_samples: [{labels: '{job="geoloc"}', value: 1}]

  - name: there never was a daemon
    interval: 1m
    input_series:
      - {series: 'up{job="node",instance="a"}', values: 1x20}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocAbsent",alertstate="firing"})'
        eval_time: 10m
        exp_samples: [{labels: '{}', value: 1}]

  - name: one daemon restarts between scrapes, and another misses one each time
    interval: 1m
    input_series:
      - {series: 'geoloc_start_timestamp_seconds{job="geoloc",instance="a"}', values: 0x4 300x4 600x4 900x10}
      - {series: 'up{job="geoloc",instance="b"}', values: 1x3 0 1x3 0 1x3 0 1x10}
    alert_rule_test:
      - {alertname: GeolocKeepsRestarting, eval_time: 12m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocKeepsRestarting",alertstate="firing"})'
        eval_time: 20m
        exp_samples: [{labels: '{}', value: 2}]

  - name: the models topic is lost
    interval: 1m
    input_series:
      - {series: 'geoloc_models_topic_lost{job="geoloc",instance="a"}', values: 0x5 1x5}
    alert_rule_test:
      - {alertname: GeolocModelsTopicLost, eval_time: 5m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocModelsTopicLost",alertstate="firing"})'
        eval_time: 7m
        exp_samples: [{labels: '{}', value: 1}]

  - name: 65% of geotags is allowed while the model is calibrated for the stream
    interval: 1m
    input_series:
      - {series: 'geoloc_live_error_meters_count{job="geoloc",instance="a"}', values: 0+100x40}
      - {series: 'geoloc_live_covered_total{job="geoloc",instance="a",coverage="0.9"}', values: 0+65x40}
      - {series: 'geoloc_model_profile_tweets{job="geoloc",instance="a"}', values: 5000x20 0x20}
    alert_rule_test:
      - {alertname: GeolocCoverageLow, eval_time: 20m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocCoverageLow",alertstate="firing"})'
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 1}]

  - name: hidden homes are missed, which is no news for the paper's algorithm
    interval: 1m
    input_series:
      - {series: 'geoloc_hidden_home_error_meters_count{job="geoloc",instance="a"}', values: 0+100x60}
      - {series: 'geoloc_hidden_home_covered_total{job="geoloc",instance="a",coverage="0.9"}', values: 0+50x60}
      - {series: 'geoloc_model_info{job="geoloc",instance="a",algorithm="gmm-err-sae4"}', values: 1x30 stale}
      - {series: 'geoloc_model_info{job="geoloc",instance="a",algorithm="gmm-gate"}', values: _x31 1x29}
    alert_rule_test:
      - {alertname: GeolocHiddenHomeCoverageLow, eval_time: 30m, exp_alerts: []}
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="GeolocHiddenHomeCoverageLow",alertstate="firing"})'
        eval_time: 50m
        exp_samples: [{labels: '{}', value: 1}]
