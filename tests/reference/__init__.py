"""Independent solvers. They read requests in the API's JSON form, and import nothing from `solvers`."""
