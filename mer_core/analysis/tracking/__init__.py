"""The steps of melody extraction: peaks, salience, contours, selection and voicing."""
