"""Every metric that the daemon exports. docs/metrics.md and deploy/ are tested against it."""

from geoloc.posts.post import FIELDS

from .instruments import Counter, Gauge, Histogram, declared

CATALOGUE = declared  # All that follows, by name.

_ROLES = ("locator", "retrainer")
LIVE_COVERAGES = ("0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7", "0.8", "0.9", "0.95")
REGION_COVERAGES = ("0.5", "0.9")
_ERROR_BOUNDS_M = [1000 * km for km in (5, 10, 25, 50, 100, 161, 300, 600, 1200, 2500, 5000, 10000, 20040)]

# Traffic

TWEETS = Counter(
    "geoloc_tweets_total",
    "Tweets answered, notices passed over, and messages sent to the dead-letter topic.",
    outcome=("located", "no_evidence", "notice", "dead_letter"),
)
NOTICES = Counter(
    "geoloc_notices_total",
    "Messages that were understood but are no tweet.",
    kind=("delete", "scrub_geo", "remove_user", "limit", "keep_alive", "tombstone", "other"),
)
DEAD_LETTERS = Counter("geoloc_dead_letters_total", "Messages sent to the dead-letter topic.", reason=None)
LATENCY = Histogram(
    "geoloc_latency_seconds",
    "Time from a message's Kafka timestamp until the broker acknowledged its answer.",
    (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 3600),
)

# Kafka

CONSUMER_LAG = Gauge(
    "geoloc_consumer_lag_messages", "Messages not yet read, on this daemon's partitions.", sum, role=_ROLES
)
ASSIGNED_PARTITIONS = Gauge("geoloc_assigned_partitions", "Input partitions that this daemon's locators hold.", sum)
IN_FLIGHT = Gauge("geoloc_in_flight_messages", "Answers sent and not yet acknowledged.", sum)
BROKER_UP = Gauge("geoloc_broker_up", "1 while every worker can reach the Kafka cluster, else 0.", min)
KAFKA_ERRORS = Counter(
    "geoloc_kafka_errors_total",
    "Kafka operations that failed. The work is tried again.",
    operation=("consume", "produce", "commit"),
)
LOST_MESSAGES = Counter(
    "geoloc_lost_messages_total", "Input messages that Kafka removed before this role had read them.", role=_ROLES
)
REBALANCES = Counter("geoloc_rebalances_total", "Times that a locator's partitions were reassigned.")

# Processes

READY = Gauge("geoloc_ready", "1 while /readyz answers 200, else 0.")
HEALTHY = Gauge("geoloc_healthy", "1 while /healthz answers 200, else 0.")
STARTED = Gauge("geoloc_start_timestamp_seconds", "When the daemon started.")
WORKERS = Gauge("geoloc_workers", "Worker processes that are running.", role=_ROLES)
WORKER_RESTARTS = Counter(
    "geoloc_worker_restarts_total", "Worker processes started in place of one that died.", role=_ROLES
)
WORKER_CPU = Counter("geoloc_worker_cpu_seconds_total", "CPU time of the workers, training apart.", role=_ROLES)
WORKER_MEMORY = Gauge("geoloc_worker_memory_bytes", "Resident memory of the largest worker (Linux only).", role=_ROLES)

# The model in use

MODEL_INFO = Gauge("geoloc_model_info", "1 for the model that the locators use.", model=None, algorithm=None)
MODEL_AGE = Gauge(
    "geoloc_model_age_seconds",
    "Tweet time from the end of the model's training window to the tweets now passing. Absent if it has no window.",
)
MODEL_LOADED = Gauge("geoloc_model_loaded_timestamp_seconds", "When the locators took up the model.", min)
MODEL_TRAINING_TWEETS = Gauge(
    "geoloc_model_training_tweets", "Geotagged tweets that the model was trained on, one a user."
)
MODEL_PROFILE_TWEETS = Gauge(
    "geoloc_model_profile_tweets", "Tweets labelled by profile that it was trained on besides."
)
MODEL_SWAPS = Counter("geoloc_model_swaps_total", "Times that a locator took up a model.")
MODEL_LOAD_FAILURES = Counter(
    "geoloc_model_load_failures_total", "Models that a locator refused as damaged, incomplete or too new."
)
MODEL_PINNED = Gauge("geoloc_model_pinned", "1 while an operator has pinned a model, else 0.")
MODELS_TOPIC_LOST = Gauge(
    "geoloc_models_topic_lost", "1 from the loss of the models topic until a model from the new one is served, else 0."
)

# The retrainer

RETRAINER_ACTIVE = Gauge("geoloc_retrainer_active", "1 if this daemon's retrainer is the active one, 0 on standby.")
TWEET_CLOCK = Gauge("geoloc_tweet_clock_timestamp_seconds", "The tweet time that the schedule has reached.")
RETRAINER_TWEETS = Counter(
    "geoloc_retrainer_tweets_total",
    "Usable geotagged tweets: stored for training, left out for their date, or deleted on a notice.",
    outcome=("stored", "late", "undated", "future", "deleted"),
)
RETRAINER_PROFILE_TWEETS = Counter(
    "geoloc_retrainer_profile_tweets_total",
    "Tweets labelled by profile: stored for training, or deleted on a notice.",
    outcome=("stored", "deleted"),
)
STORE_TWEETS = Gauge("geoloc_store_tweets", "Geotagged tweets in the training store.")
STORE_PROFILE_TWEETS = Gauge("geoloc_store_profile_tweets", "Tweets labelled by profile in the training store.")
STORE_BYTES = Gauge("geoloc_store_bytes", "Size of the training store on disk.")
STORE_ERRORS = Counter("geoloc_store_errors_total", "Writes to the state folder that failed, as on a full disk.")
WINDOW_TWEETS = Gauge("geoloc_window_tweets", "Users with a geotag so far in the next training window to close.")
WINDOW_PROFILE_TWEETS = Gauge("geoloc_window_profile_tweets", "Other users so far in it, labelled by their profile.")
WINDOW_MIN_TWEETS = Gauge("geoloc_window_min_tweets", "The fewest tweets that a window is trained on.")
WINDOW_ELAPSED = Gauge("geoloc_window_elapsed_ratio", "Share of that window's time that has passed.")
SCHEDULE_STRIDE = Gauge("geoloc_schedule_stride_seconds", "Tweet time from one scheduled model to the next.")
SCHEDULE_GAP = Gauge("geoloc_schedule_gap_seconds", "Tweet time that a model waits after its training window.")
TRAININGS = Counter(
    "geoloc_trainings_total",
    "Windows trained, skipped for too little data, failed, or superseded by a newer one.",
    outcome=("trained", "skipped", "failed", "superseded"),
)
TRAINING_RUNNING = Gauge("geoloc_training_running", "1 while a model is being trained, else 0.")
TRAINING_DURATION = Gauge("geoloc_training_duration_seconds", "How long the last training took.")
PROMOTIONS = Counter(
    "geoloc_promotions_total",
    "New models made current, or refused as clearly worse on the reference set.",
    outcome=("promoted", "refused"),
)
REFERENCE_TWEETS = Gauge("geoloc_reference_tweets", "Geotagged tweets in the reference set, one a user.")
REFERENCE_HOMES = Gauge("geoloc_reference_profile_tweets", "Tweets labelled by profile in the reference set.")
REFERENCE_ENERGY = Gauge(
    "geoloc_reference_energy_meters",
    "Energy score on the reference set, at the last comparison.",
    model=("candidate", "current"),
)

# Scores on the last test window to close

TEST_TWEETS = Gauge("geoloc_test_tweets", "Tweets of unseen users scored in the last test window.")
TEST_SUCCESS = Gauge("geoloc_test_success_ratio", "Share of them that were located.")
TEST_ERROR = Gauge(
    "geoloc_test_error_meters",
    "Their mean comprehensive error, mean and median simple error, and energy score.",
    measure=("mcae", "msae", "median_sae", "energy"),
)
TEST_COVERAGE = Gauge(
    "geoloc_test_coverage_ratio", "Share of them inside the region of each stated coverage.", coverage=REGION_COVERAGES
)
TEST_AREA = Gauge("geoloc_test_region_area_square_meters", "Mean area of their 50% regions.")

# Live accuracy: a sample of the geotagged tweets now passing, from users that the model has not seen

LIVE_ERROR = Histogram(
    "geoloc_live_error_meters",
    "Distance from the point estimate to the geotag. Its count is the number of tweets scored live.",
    _ERROR_BOUNDS_M,
)
LIVE_COMPREHENSIVE_ERROR = Counter(
    "geoloc_live_comprehensive_error_meters_total", "Sum of the comprehensive errors of the tweets scored live."
)
LIVE_ENERGY = Counter("geoloc_live_energy_meters_total", "Sum of the energy scores of the tweets scored live.")
LIVE_COVERED = Counter(
    "geoloc_live_covered_total",
    "Tweets scored live whose geotag lay in the region of each stated coverage.",
    coverage=LIVE_COVERAGES,
)
LIVE_AREA = Counter(
    "geoloc_live_region_area_square_meters_total",
    "Sum of the region areas of the tweets scored live.",
    coverage=REGION_COVERAGES,
)

# The live hidden-home test: a sample of unseen users whose profile plainly names a town, located without that profile

HOME_TESTED = Counter("geoloc_hidden_home_tweets_total", "Tweets put to the hidden-home test, located or not.")
HOME_ERROR = Histogram(
    "geoloc_hidden_home_error_meters",
    "Distance from the point estimate to the hidden town. Its count is the number of tweets scored.",
    _ERROR_BOUNDS_M,
)
HOME_ENERGY = Counter("geoloc_hidden_home_energy_meters_total", "Sum of the energy scores of those tweets.")
HOME_COVERED = Counter(
    "geoloc_hidden_home_covered_total",
    "Those whose hidden town lay in the region of each stated coverage.",
    coverage=REGION_COVERAGES,
)

# Drift in the input, on a sample of all tweets

INPUT_SAMPLED = Counter("geoloc_input_sampled_total", "Tweets sampled for the presence of their fields.")
INPUT_FIELDS = Counter(
    "geoloc_input_field_present_total",
    "Sampled tweets that had each field, or a usable geotag.",
    field=(*FIELDS, "geotag"),
)
INPUT_NGRAMS = Counter(
    "geoloc_input_ngrams_total", "N-grams in all tweets, by whether the model knew them.", status=("known", "unknown")
)

# Places

COUNTRY_TWEETS = Counter(
    "geoloc_country_tweets_total", "The plain sum of the records' probabilities for each country.", country=None
)
SUBDIVISION_TWEETS = Counter(
    "geoloc_subdivision_tweets_total",
    "The same for each subdivision of the countries in metrics.subdivisions_of.",
    subdivision=None,
)

# The collector

COLLECT_EVENTS = Counter(
    "geoloc_collect_events_total",
    "Events from Jetstream: posts and notices to publish, posts that the filter left out, broken frames, and the rest.",
    outcome=("post", "notice", "filtered", "broken", "other"),
)
COLLECT_PUBLISHED = Counter("geoloc_collect_published_total", "Posts and notices that Kafka has acknowledged.")
COLLECT_TOO_LARGE = Counter("geoloc_collect_too_large_total", "Events passed over because Kafka refused their size.")
COLLECT_RECONNECTS = Counter("geoloc_collect_reconnects_total", "Attempts to connect to Jetstream, after the first.")
COLLECT_PROFILES = Counter(
    "geoloc_collect_profiles_total",
    "Posts whose author's description was added, was empty or hidden, or did not come in time.",
    outcome=("described", "blank", "missed"),
)
COLLECT_PROFILE_REQUESTS = Counter(
    "geoloc_collect_profile_requests_total",
    "Requests to the profile service.",
    outcome=("answered", "rate_limited", "failed"),
)
COLLECT_CURSOR = Gauge(
    "geoloc_collect_cursor_timestamp_seconds", "The time in Jetstream up to which Kafka has every wanted event."
)
