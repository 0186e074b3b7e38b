// The settings in plain words. An option or a choice that is not here takes its words from the API's schema.

export const STREAM_LABELS = {
  title: { label: "Title", help: "Shown in place of the stream’s name." },
  unit: { label: "Unit", help: "Of the readings, such as °C or kWh." },
  input: {
    label: "Watch",
    help: "What the chart, the limits and the alarms are about. Rates are per second.",
    choices: {
      value: "The readings",
      rate: "A counter’s rate",
      slope: "The rate of change",
      angle: "An angle in degrees",
    },
  },
  timezone: {
    label: "Time zone",
    help: "Daily and weekly routines follow its clock.",
    placeholder: "The server’s",
    suggestions: ["UTC", ...Intl.supportedValuesOf("timeZone")],
  },
  missing_values: {
    label: "Readings to ignore",
    help: "What the sensor sends when it has no reading, such as -127, 85.",
    placeholder: "None",
  },
  expect_every: {
    label: "Expect a reading every",
    help: "Such as 5m. An alarm is raised when readings stop.",
    placeholder: "No alarm for silence",
  },
  close_after: {
    label: "Close an incident after",
    help: "New behaviour that lasts this long counts as normal. Never for a limit or a silence.",
    placeholder: "7d",
  },
  retention: {
    label: "Keep history for",
    help: "Such as 30d, or a number of points. Older points are deleted.",
    placeholder: "For ever",
  },
};

export const DETECTOR_LABELS = {
  model: {
    label: "Listen for",
    help: "“Anything unusual” learns the stream’s routine, and suits most streams.",
    choices: {
      auto: "Anything unusual",
      mean: "A change of level",
      variance: "A change of spread",
      poisson: "A change in counts",
      bernoulli: "A change in a share",
      gamma: "A change in durations",
      nonparametric: "A change of distribution",
    },
  },
  aspects: {
    label: "Tell me about",
    choices: {
      level: "A new level",
      trend: "A new trend",
      spread: "More or less noise",
      stuck: "A stuck reading",
      pattern: "A broken routine",
      extreme: "Brief extremes, as notices",
    },
  },
  direction: { label: "Direction", choices: { both: "Rises and falls", up: "Rises only", down: "Falls only" } },
  min_change: { label: "Smallest change", help: "Smaller changes raise no alarm.", placeholder: "Any" },
  false_alarm_every: {
    label: "One false alarm in",
    help: "Such as 30d. With a longer time, alarms are fewer and later.",
  },
  after_alarm: {
    label: "After an alarm",
    help: "“Automatic” keeps a normal level that you gave, and otherwise learns the new one.",
    placeholder: "Automatic",
    choices: {
      relearn: "Learn the new level",
      hold: "Wait until it is back",
      restart: "Repeat the alarm",
    },
  },
  mean: { label: "Normal level", help: "The mean of healthy readings.", placeholder: "Learnt" },
  sd: { label: "Normal noise", help: "The standard deviation of healthy readings.", placeholder: "Learnt" },
  baseline_points: {
    label: "Take the normal from",
    help: "The first so many readings, 5 or more. Not with “Anything unusual”.",
  },
  noise: {
    label: "Kind of noise",
    help: "Giving the normal noise makes it independent.",
    placeholder: "Automatic",
    choices: { auto: "Learnt from the stream", iid: "Independent readings" },
  },
  arl: { label: "Points per false alarm" },
  timezone: { ...STREAM_LABELS.timezone, help: "For this detector alone.", placeholder: "The stream’s" },
  above: { label: "Alarm above", help: "Higher readings are too high.", placeholder: "No upper limit" },
  below: { label: "Alarm below", help: "Lower readings are too low.", placeholder: "No lower limit" },
  for: {
    label: "Only if it lasts",
    help: "Such as 10m, or a number of points.",
    placeholder: "Alarm at once",
  },
  hysteresis: { label: "All-clear margin", help: "How far back inside the limit a reading must be." },
};

/** `start` holds the options of one that is added. */
export const KIND_LABELS = {
  limit: {
    label: "Limit",
    add: "Add a limit",
    help: "An alarm beyond a fixed value, and an all-clear when it is back.",
  },
  glr: {
    label: "Change detector",
    add: "Add a change detector",
    help: "Finds changes of any size.",
    start: { model: "auto" },
  },
  cusum: { label: "CUSUM", add: "Add a CUSUM", help: "The quickest for a change whose size you know beforehand." },
};
