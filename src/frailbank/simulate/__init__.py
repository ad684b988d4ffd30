"""The paper's simulation design and the synthetic biobank."""
