"""What a load balancer and Prometheus ask."""
