"""Mirror a sweep into MLflow. MLflow is imported only here, and only when it is needed."""
