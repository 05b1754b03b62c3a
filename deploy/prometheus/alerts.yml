# "critical" means that tweets are going unanswered. They wait in Kafka, for as long as the input topic keeps them.
groups:
  - name: geoloc-delivery
    rules:
      - alert: GeolocDown
        expr: up{job=~"geoloc.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The daemon does not answer.
          remedy: Read the last line of its log, mend what it names, and start it again.

      # A target that is gone from service discovery has no `up` to be 0.
      - alert: GeolocAbsent
        expr: >
          count by (job) (last_over_time(up{job=~"geoloc.*"}[1d])) unless count by (job) (up{job=~"geoloc.*"})
          or absent(last_over_time(up{job=~"geoloc.*"}[1d]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Prometheus has no daemon to scrape.
          remedy: See why it is not running or not listed. If its container was killed for memory, raise the limit.

      # A daemon that dies in training is up again before GeolocDown fires, and its counters start from 0.
      - alert: GeolocKeepsRestarting
        expr: changes(geoloc_start_timestamp_seconds[1h]) >= 3 or changes(up{job=~"geoloc.*"}[1h]) >= 6
        labels: {severity: warning}
        annotations:
          summary: The whole daemon has started or come back three times in an hour.
          remedy: If its log just stops, it was killed, most likely for memory while training. Raise the limit.

      - alert: GeolocBrokerUnreachable
        expr: geoloc_broker_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon cannot reach Kafka.
          remedy: Run `geoloc check` on its machine. Work resumes by itself when Kafka is back.

      - alert: GeolocNotReady
        expr: geoloc_ready == 0 unless geoloc_broker_up == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A worker is waiting or failing.
          remedy: Open /readyz, which names the worker and the reason.

      - alert: GeolocWorkerKeepsDying
        expr: increase(geoloc_worker_restarts_total[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: A worker has been restarted three times in 15 minutes.
          remedy: Read the log. If it shows signal 9, raise the memory limit.

      - alert: GeolocFallingBehind
        expr: >
          sum by (job, role) (geoloc_consumer_lag_messages) > 10000
          and sum by (job, role) (deriv(geoloc_consumer_lag_messages[10m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 10,000 messages are unread, and the backlog is not shrinking.
          remedy: For locators, add workers, up to one a partition. For the retrainer, look at its disk and CPU.

      # A loss is mostly found just as a daemon starts, so its first sample counts too.
      - alert: GeolocLostMessages
        expr: >
          increase(geoloc_lost_messages_total[1h]) > 0
          or (geoloc_lost_messages_total > 0 unless last_over_time(geoloc_lost_messages_total[5m] offset 1h))
        labels: {severity: critical}
        annotations:
          summary: Kafka removed input messages before the {{ $labels.role }} had read them.
          remedy: Raise the input topic's retention, or add workers. Publish the messages again if you have them.

      - alert: GeolocNoInput
        expr: sum by (job) (rate(geoloc_tweets_total[15m])) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No message has been handled for half an hour.
          remedy: Check the producer of the input topic, and that topics.input names it.

      - alert: GeolocDeadLetters
        expr: >
          sum by (job) (rate(geoloc_tweets_total{outcome="dead_letter"}[10m]))
          / sum by (job) (rate(geoloc_tweets_total[10m])) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of messages are unreadable.
          remedy: See the reasons with `geoloc dead-letters list`, mend the producer or input.fields, and replay them.

  - name: geoloc-retraining
    rules:
      - alert: GeolocNoRetrainer
        expr: count by (job) (geoloc_ready) unless max by (job) (geoloc_retrainer_active) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No retrainer is active, so the model will grow old.
          remedy: Start `geoloc run --role retrainer`. If you serve one fixed model on purpose, remove this rule.

      - alert: GeolocStoreFailing
        expr: increase(geoloc_store_errors_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The retrainer cannot write to its state folder.
          remedy: Free space under state_dir, or mend its permissions. It catches up by itself.

      - alert: GeolocTrainingFailed
        expr: increase(geoloc_trainings_total{outcome="failed"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A training run died. The current model still serves.
          remedy: Read the retrainer's log. If memory ran out, raise the limit or shorten schedule.training.

      - alert: GeolocModelRefused
        expr: increase(geoloc_promotions_total{outcome="refused"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A new model was clearly worse than the current one, which still serves.
          remedy: Look for spam with false geotags. If the stream has really changed, overrule with `geoloc models`.

      - alert: GeolocModelUnreadable
        expr: increase(geoloc_model_load_failures_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A locator refused a published model, and keeps the one that it has.
          remedy: Read its log. Upgrade it if the model is too new; otherwise pin a sound one with `geoloc models pin`.

      - alert: GeolocModelsTopicLost
        expr: geoloc_models_topic_lost == 1
        labels: {severity: warning}
        annotations:
          summary: The models topic was deleted. Running locators keep their model, but one that restarts will not have it.
          remedy: Publish and pin a model again with `geoloc models`. If none was pinned, the next window mends it.

      - alert: GeolocModelStale
        expr: >
          max by (job) (geoloc_model_age_seconds)
          > max by (job) (2 * geoloc_schedule_stride_seconds + geoloc_schedule_gap_seconds)
          unless max by (job) (geoloc_model_pinned) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The model has missed two rolls.
          remedy: Run `geoloc models list`. If windows are skipped, lengthen schedule.reach_back or training, or lower schedule.min_tweets.

  - name: geoloc-quality
    rules:
      # The paper's own estimator holds about 77% in its 90% regions. With gmm-gate, 0.8 is a fair threshold.
      # A model that has learned from profiles is calibrated for the stream, which those who geotag may differ from.
      - alert: GeolocCoverageLow
        expr: >
          sum by (job) (increase(geoloc_live_covered_total{coverage="0.9"}[10m]))
          / (sum by (job) (increase(geoloc_live_error_meters_count[10m])) >= 200)
          < (
            0.6 * group by (job) (geoloc_model_profile_tweets > 0)
            or 0.7 * group by (job) (geoloc_live_error_meters_count)
          )
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Too few geotags lie in their 90% regions.
          remedy: If it began with a roll, pin the model before. If not, look for false or swapped geotags in the input.

      # Only gmm-gate is calibrated for posts that state no place.
      - alert: GeolocHiddenHomeCoverageLow
        expr: >
          sum by (job) (increase(geoloc_hidden_home_covered_total{coverage="0.9"}[1h]))
          / (sum by (job) (increase(geoloc_hidden_home_error_meters_count[1h])) >= 200) < 0.7
          unless on (job) geoloc_model_info{algorithm!="gmm-gate"}
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Under 70% of hidden homes lie in their 90% regions, so answers for ordinary tweets are too confident.
          remedy: If it began with a roll, pin the model before. If not, see that model.learn_from_profiles is on.

      - alert: GeolocInputFieldLost
        expr: >
          sum by (job, field) (rate(geoloc_input_field_present_total[30m]))
          / on (job) group_left sum by (job) (rate(geoloc_input_sampled_total[30m]))
          < 0.25 * (
            sum by (job, field) (rate(geoloc_input_field_present_total[1d]))
            / on (job) group_left sum by (job) (rate(geoloc_input_sampled_total[1d]))
            > 0.005
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A field has all but gone from the input.
          remedy: The producer's format has probably changed. `geoloc check` shows which fields are found.
