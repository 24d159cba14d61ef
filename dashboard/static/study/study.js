// The steps around a recording: the participant, the cap, and what was saved.

export function showStudy(run, state) {}

export function showFittingQuality(quality) {}
