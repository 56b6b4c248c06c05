"""Long-run variances: kernels, bandwidth rules and HAC estimates."""
