"""``gridsolar_world``: small networks that know the place as well as the weather."""
