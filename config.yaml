# Settings for geolocd. Every value here is the default, so your file need hold only what differs.
# A variable overrides any key: GEOLOC_KAFKA__GROUP=x sets kafka.group.
# Relative paths start from the folder in which the command runs.

kafka:
  # Any few brokers of the cluster, as host:port.
  bootstrap_servers: ["127.0.0.1:9092"]
  # Locators in one group share the input's partitions. The names of the daemon's other groups,
  # and its transactional ids, start with this too.
  group: geoloc
  # at_least_once: no tweet is missing, and after a crash some are answered twice.
  # exactly_once: with transactions, a read-committed subscriber sees each answer once.
  delivery: at_least_once
  # The client that carries tweets and records. librdkafka takes far less CPU, and needs the `fast` extra.
  library: kafka-python
  # TLS, SASL and time-outs, under kafka-python's names. Each goes to the clients that accept it.
  # A secret can come from a variable, or from a file if you add _file to its key.
  client: {}
  # client:
  #   security_protocol: SASL_SSL
  #   ssl_cafile: /etc/geoloc/ca.pem
  #   sasl_mechanism: SCRAM-SHA-512
  #   sasl_plain_username: geoloc
  #   sasl_plain_password_file: /run/secrets/kafka-password

topics:
  input: tweets                     # raw tweets, in any format that the reader knows
  output: located-tweets            # one record per tweet
  dead_letter: tweets-dead-letter   # unreadable messages, byte for byte, with the reason in a header
  models: geoloc-models             # carries models from the retrainer to every locator
  # Missing topics are created, where the broker allows it. Existing ones are left as they are.
  partitions: 4                     # of a new input or output topic; at most one locator reads each
  replication_factor: null          # null takes the broker's default

input:
  # For a format of your own: our name for each field, then yours. For example,
  # {id: key, text: body, location: [author.city, author.state]}. The values of a list are joined.
  fields: {}

output:
  format: msgpack                   # or json
  # Each record gives the probability that its tweet came from each of these regions.
  # A name, then a GeoJSON file: {ohio: regions/ohio.geojson}
  regions: {}
  # Nothing published is more precise than this, geotag and evidence included. 0 sets no floor.
  precision_floor_km: 0

model:
  algorithm: gmm-gate               # or one of the paper's, such as gmm-err-sae4
  # Served until the retrainer has a model: gazetteer, a model file, or null to wait.
  initial: gazetteer
  keep: 5                           # recent models kept on the topic, to roll back to
  # Which of tx (text), ds (description), lo (location), ln (language) and tz (time zone) to use.
  fields: null                      # null takes the algorithm's own; or a list such as [lo, tx]
  ngram_length: 2                   # the most words in an n-gram
  min_instances: 3                  # an n-gram that fewer users wrote is left out
  max_components: null              # the most Gaussians for one n-gram; null takes the algorithm's own
  unify_fields: false               # true treats a word as the same in whichever field it occurs
  head_trim: 0                      # the share of the most common n-grams to leave out
  projection: plate-carree          # where mixtures are fitted; or miller, or mollweide
  learn_from_profiles: true         # gmm-gate also learns from users with no geotag whose profile names a town

# Windows are in the tweets' own time. Durations are written as 90s, 10m, 6h or 1d.
schedule:
  training: 1d                      # each model learns from a window this long
  gap: 0s                           # and becomes current this long after that window ends
  test: 1d                          # and is then scored on a window this long
  stride: 1d                        # a window starts at each multiple of this since 1970, UTC
  lateness: 1m                      # how long past its end a window stays open
  idle_timeout: 1m                  # how long, by the wall clock, a window waits for a silent partition
  min_tweets: 1000                  # a window with fewer users, by geotag or by profile, is skipped
  enough_users: 30000               # for gmm-gate, a window with fewer geotagged users reaches into the past
  reach_back: 90d                   # up to this far before its start; 0s never does

# For `geoloc collect bluesky`.
collect:
  jetstream_url: wss://jetstream2.us-east.bsky.network/subscribe
  profiles_url: https://public.api.bsky.app   # null asks for no profiles
  keywords: null                    # such as [flu, sore throat]; null takes all posts
  languages: null                   # such as [en, es]
  cached_profiles: 100000           # authors whose description is remembered, each for up to an hour
  http_port: null                   # null takes http.port, or 9465 if that is 9464

privacy:
  # User ids are stored only as hashes, salted with this secret. Give it in GEOLOC_PRIVACY__USER_SALT,
  # or name a file in user_salt_file. With null, the daemon makes one.
  user_salt: null

# The retrainer's store of tweets to train on. Each retrainer needs a folder of its own.
state_dir: state

# Serves /metrics, /healthz, /readyz and the live page at /. There is no login, so keep it private.
http:
  host: 127.0.0.1
  port: 9464

metrics:
  subdivisions_of: null             # up to ten countries whose subdivisions are counted too, such as [US, CA]

log:
  format: text                      # or json
  level: info                       # debug, info, warning or error
