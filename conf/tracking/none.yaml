# Keep the results on disk only
enabled: false
uri: null
experiment: wearlab
