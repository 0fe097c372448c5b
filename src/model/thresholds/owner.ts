export const OWNER_THRESHOLDS = {
  traitGap: [0.25, 'Owner: least by which a trait’s share of the survivors must exceed its share of the freed objects'],
  traitChance: [0.001, 'Owner: how often chance alone may bring out a trait, however many were tried'],
  traitOfStrongest: [0.6, 'Owner: a trait with less than this share of the strongest one’s gap only echoes it'],
  soleCallerShare: [0.9, 'Owner: a caller stands for the survivors when this share of them came through it'],
  soleCallerGap: [0.9, 'Owner: gap from which the Overview’s first sentence names the caller'],
} as const;
