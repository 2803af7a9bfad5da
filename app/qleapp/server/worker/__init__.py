"""A process that runs the dashboards of the visitors whose websockets it is handed."""
