mod every_model;
