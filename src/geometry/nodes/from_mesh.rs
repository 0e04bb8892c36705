//! The nodes of an equation, from a user's mesh or cloud of points.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use super::Nodes;
use crate::Result;
use crate::geometry::mesh::Shape;
use crate::geometry::{CellList, Mesh};

type Vector = Vector3<f64>;

/// Faces whose normals are closer than this cosine are facets of one curved surface.
const SMOOTH: f64 = 0.8;
/// Within this many spacings of a side of the bounding box, a point lies on it.
const ON_WALL: f64 = 1e-6;
/// If the unit vectors to a point's neighbours sum to less than this, it has no outward direction.
const SURROUNDED: f64 = 1e-6;
/// A neighbour within this cosine (about 40 degrees) of the outward direction makes a point an
/// inner one.
const COVERING_COSINE: f64 = 0.75;

impl Nodes {
    /// The corners of a mesh's elements, with the normals of its outer faces. For a file of points,
    /// those points; the ones that have no neighbour on some side are then the boundary.
    pub fn from_mesh(mesh: &Mesh) -> Result<Self> {
        if mesh.elements.is_empty() {
            return of_cloud(mesh);
        }
        let (dimension, count) = (mesh.dimension(), mesh.nodes.len());
        let (mut volumes, mut sizes, mut edges) =
            (vec![0.0; count], vec![(0.0, 0.0); count], Vec::new());
        for (element, volume) in mesh.elements.iter().zip(mesh.points.volumes()) {
            // How many such elements fill a cube whose side is the distance between nodes.
            let to_a_cube = match element.shape {
                Shape::Triangle | Shape::Wedge => 2.0,
                Shape::Pyramid => 3.0,
                Shape::Tetrahedron => 6.0,
                _ => 1.0,
            };
            let corners = element.corners();
            for (n, &corner) in corners.iter().enumerate() {
                let node = corner as usize;
                volumes[node] += volume / corners.len() as f64;
                sizes[node] = (
                    sizes[node].0 + (to_a_cube * volume).powf(1.0 / dimension as f64),
                    sizes[node].1 + 1.0,
                );
                if dimension == 2 {
                    let next = corners[(n + 1) % corners.len()] as usize;
                    edges.push([node.min(next), node.max(next)]);
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        edges.retain(|edge| edge[0] != edge[1]);

        let mut surfaces = BTreeMap::<u32, Vec<Vector>>::new();
        for face in &mesh.boundary {
            let area = Vector::from(face.area);
            // Weighting by the reciprocal of the size gives a circle its exact normal.
            let weighted = area / area.norm_squared();
            for &corner in face.corners() {
                let sums = surfaces.entry(corner).or_default();
                match sums
                    .iter_mut()
                    .find(|sum| sum.normalize().dot(&area.normalize()) > SMOOTH)
                {
                    Some(sum) => *sum += weighted,
                    None => sums.push(weighted),
                }
            }
        }
        let mut nodes = Self::scattered(dimension, mesh.nodes.clone(), volumes)?;
        for (node, sums) in surfaces {
            sums.into_iter()
                .for_each(|sum| nodes.add_face(node as usize, sum.into()));
        }
        let spacings = sizes.into_iter().map(|(sum, count)| sum / count).collect();
        Ok(Self {
            spacings,
            edges,
            ..nodes
        })
    }
}

fn of_cloud(mesh: &Mesh) -> Result<Nodes> {
    let (dimension, cloud) = (mesh.dimension(), mesh.cloud(None));
    let volumes = cloud
        .volumes
        .iter()
        .map(|volume| volume / cloud.section)
        .collect();
    let mut nodes = Nodes::scattered(dimension, cloud.positions, volumes)?;
    let cells = CellList::new(nodes.points(), 3.0 * nodes.mean_spacing());
    let bounds = nodes.points().bounds();
    for node in 0..nodes.len() {
        let (x, spacing) = (nodes.positions()[node], nodes.spacings[node]);
        // A point on a side of the box around them all has that side's normal exactly.
        let walls = (0..dimension).flat_map(|a| [(a, 0, -1.0), (a, 1, 1.0)]);
        let walls = walls.filter(|&(a, end, _)| (x[a] - bounds[end][a]).abs() < ON_WALL * spacing);
        let mut normals: Vec<Vector> = walls.map(|(a, _, sign)| Vector::ith(a, sign)).collect();
        if normals.is_empty() {
            let mut directions = Vec::new();
            cells.for_each_within(x, 3.0 * spacing, |_, bond| {
                directions.extend(Vector::from(bond).try_normalize(0.0))
            });
            let away = (-directions.iter().sum::<Vector>()).try_normalize(SURROUNDED);
            normals.extend(away.filter(|away| {
                directions
                    .iter()
                    .all(|direction| direction.dot(away) < COVERING_COSINE)
            }));
        }
        normals
            .into_iter()
            .for_each(|normal| nodes.add_face(node, normal.into()));
    }
    Ok(nodes)
}
